import queue

import pytest

from knockon._flows.refresh import progress
from knockon._flows.refresh.progress import Progress


@pytest.mark.parametrize(
    ("now", "took_s", "words"),
    [
        (15, {}, "0 of 4 families done after 15 s"),
        # b has 50 s to go and c 10 s, after which d takes 20 s.
        (30, {"a": 20}, "1 of 4 families done after 30 s; about 50 s left"),
        # Both have overrun: c is given 120 s more, and then d starts.
        (500, {"a": 20}, "1 of 4 families done after 8 min; about 2 min left"),
    ],
)
def test_the_finished_families_set_the_pace(monkeypatch, now, took_s, words):
    monkeypatch.setattr(progress, "WORK", {"b": 4})
    assert Progress("abcd", 2, {"a": 0, "b": 0, "c": 20}, took_s).in_words(now) == words


def test_it_speaks_while_a_family_runs_and_counts_one_that_failed(monkeypatch):
    said = queue.Queue()
    monkeypatch.setattr(progress, "tell", said.put)
    monkeypatch.setattr(progress, "EVERY_S", 0.01)
    work = Progress("ab", 1)
    with pytest.raises(ValueError, match="no"), work.working_on("a"):
        raise ValueError("no")
    with work.working_on("b"), work.shown():
        lines = [said.get(timeout=30) for _ in range(3)]
    assert lines[:2] == ["  a", "  b"]
    assert lines[2].startswith("  1 of 2 families done") and lines[2].endswith("left")
