"""A frame that lies on disk is the frame that was given, and takes no memory until it is read."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from knockon._flows.refresh.disk import MappedFiles
from knockon._models import piles
from knockon._models.piles import Pile, Stack, piling_on, stacked, taken

ROWS = pl.DataFrame(
    {
        "whole": pl.Series([1, None, -3], dtype=pl.Int32),
        "share": [0.5, float("nan"), None],
        "day": [date(2025, 3, 3), None, date(1969, 1, 1)],
        "station": pl.Series(["Plzeň", None, "Zwolle"], dtype=pl.Categorical),
        "kind": pl.Series(["b", "a", None], dtype=pl.Enum(["a", "b"])),
        "never": pl.Series([None] * 3, dtype=pl.Int64),
        "is_late": [True, None, False],
        "text": ["x", "", None],
        "route": [["1"], [], None],
    }
)


class Counted(MappedFiles):
    files = 0

    def new_file(self):
        self.files += 1
        return super().new_file()


@pytest.fixture
def disk(tmp_path, monkeypatch):
    monkeypatch.setattr(piles, "MOST_BYTES_HELD", 100)
    with piling_on(disk := Counted(tmp_path / "scratch")):
        yield disk


def test_parts_of_any_length_are_joined_as_they_came(disk, tmp_path):
    parts = [ROWS.sample(size, with_replacement=True, seed=size) for size in (0, 3, 1, 70, 0, 9, 200)]
    stack = Stack()
    for count, part in enumerate(parts, 1):
        stack.add(part[1:])
        assert_frame_equal(stack.whole(), pl.concat(each[1:] for each in parts[:count]))
    assert disk.files == 6 and not any((tmp_path / "scratch").iterdir())

    rows = np.random.default_rng(0).integers(200, size=300)
    assert_frame_equal(taken(stack.whole(), rows), stack.whole()[rows])


def test_a_part_without_rows_need_not_know_its_types(disk):
    many = ROWS.sample(100, with_replacement=True, seed=0)
    nothing = pl.DataFrame(schema=dict.fromkeys(ROWS.columns, pl.Null))
    assert_frame_equal(stacked([nothing, many, nothing, many]), pl.concat([many, many]))


def test_arrays_keep_their_shape_and_outlive_the_disk(tmp_path):
    parts = [np.arange(size * 6, dtype=np.float32).reshape(3, 2, size).T for size in (0, 5, 300_000, 2)]
    with piling_on(disk := Counted(tmp_path)):
        pile = Pile()
        for part in parts:
            pile.add(part)
        whole = pile.whole()
    assert disk.files == 1 and np.array_equal(whole, np.concatenate(parts))


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="reads Linux's count of memory")
def test_a_long_frame_takes_memory_only_while_it_is_read(disk):
    def held_mb():
        disk.let_go()
        return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6

    part = ROWS.select("whole", "share", "station").sample(100_000, with_replacement=True, seed=0)
    before = held_mb()
    whole = stacked([part] * 100)
    assert whole["whole"].sum() == 100 * part["whole"].sum() and whole["share"].null_count()
    assert held_mb() - before < whole.estimated_size() / 1e6 / 3
