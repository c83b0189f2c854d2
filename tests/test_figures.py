"""`make figures` fills the manual's marked blocks, and the Polish records can be made again."""

import json
from importlib import import_module

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from docs.figures.blocks import BLOCK, MEASURES, filled, pages
from docs.figures.poland import read_day
from docs.figures.runs import RUNS

BLOCKS = [block for page in pages() for block in BLOCK.finditer(page.read_text("utf-8"))]
EMPTY = "<!-- figure: skill on meppel most -->\n<!-- end of figure -->"


def fill(text, run, **columns):
    return filled(BLOCK.fullmatch(text), run, pl.DataFrame(columns))


def test_a_run_replaces_its_own_rows_only():
    text = fill(fill(EMPTY, "most", Skill=[-0.19], n=[8564]), "meppel", Skill=[0.5], n=[1])
    assert fill(text, "meppel", Skill=[0.0214], n=[None]).splitlines()[2:-2] == [
        "| Records | Skill | n |",
        "| --- | --- | --- |",
        "| Meppel–Assen | 0.021 |  |",
        "| Most | −0.190 | 8,564 |",
    ]


def test_rows_under_other_headers_are_dropped():
    assert "Most" not in fill(fill(EMPTY, "most", Skill=[0.1]), "meppel", Ratio=[1.0])


def test_every_marker_opens_a_block():
    assert sum(page.read_text("utf-8").count("<!-- figure:") for page in pages()) == len(BLOCKS)
    assert [block["name"] for block in BLOCKS if "<!--" in block["table"]] == []


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block["name"])
def test_a_block_names_runs_and_a_measure(block):
    assert set(block["runs"].split()) <= set(RUNS)
    if (query := MEASURES / f"{block['name']}.sql").exists():
        assert len(duckdb.extract_statements(query.read_text("utf-8"))) == 1
    else:
        assert callable(import_module(f"docs.figures.measures.{block['name']}").measure)


def test_a_polish_train_becomes_calls(tmp_path):
    noon_ms, minute_ms = 1_760_522_400_000, 60_000
    stops = [
        ["a", [noon_ms, 0], [noon_ms, minute_ms], "1", "2", False, []],
        ["b", [noon_ms + 9 * minute_ms, 0], [noon_ms + 10 * minute_ms, 0], "1", "", True, []],
    ]
    file = tmp_path / "2025/10/15/source-001.json"
    file.parent.mkdir(parents=True)
    file.write_text(json.dumps([["id", "order", "reg", "123", "", "PR", stops]]))
    calls = read_day(file).with_columns(pl.col(pl.Datetime).dt.to_string("%H:%M"))
    assert calls.select("line", "station", "^planned_.*$", "^actual_.*$", "cancelled").rows() == [
        ("PR:a>b", "a", None, "12:00", "1-2", None, "12:01", False),
        ("PR:a>b", "b", "12:09", None, None, None, None, True),
    ]


def test_the_converter_gives_the_records_that_were_measured(shared_data):
    made = read_day(shared_data / "poland-raw/2025/10/15/source-001.json")
    kept = pl.scan_parquet(shared_data / "calls/poland-2025-10.parquet")
    assert_frame_equal(made, kept.filter(pl.col("service_date") == pl.date(2025, 10, 15)).collect())
