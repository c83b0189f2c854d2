"""Runs whose times go backwards, whatever the feed."""

from tests.ingest.readers.czptt_messages import location, path
from tests.records import call, write_calls

FLAGS = """select train_number, list(flag order by stop_sequence) from core.calls
    group by train_number order by train_number"""
BACKWARDS = ["times go backwards"] * 3


def run(train, late_s, planned=(600, 610, 620), **middle):
    return [
        call(train, "ABC"[n], minute, minute, (late, late), stop_sequence=n, **(middle if n == 1 else {}))
        for n, (minute, late) in enumerate(zip(planned, late_s, strict=True))
    ]


def test_a_run_that_goes_backwards_is_flagged_and_gives_no_delays_if_it_goes_far(knockon, tmp_path, query):
    rows = [
        *run(1, [5, 700, 30]),
        *run(2, [900, None, -400]),
        *run(3, [5, 5, 5], planned=(600, 630, 620)),
        *run(4, [5, 630, 30]),
        *run(5, [5, 700, 30], forecast=True),
        *run(6, [5, 86400, 30]),
        *run(7, [5, 10920, 30]),
    ]
    done = knockon("ingest", write_calls(tmp_path / "calls.csv", rows))
    assert "the times of 4 run(s) go backwards, first 2025-03-03-1" in done.stderr
    sound = [None] * 3
    assert [flags for _, flags in query(FLAGS)] == [
        *[BACKWARDS] * 3,
        sound,
        sound,
        [None, "a day late", None],
        ["times go far backwards"] * 3,
    ]
    usable = "select count(arrival_delay_s) from core.calls_as_run where train_number = ?"
    assert (query(usable, "1"), query(usable, "7")) == ([(3,)], [(0,)])


def test_a_czech_path_marked_inconsistent_is_loaded_and_flagged_only_if_it_goes_backwards(ingest, query):
    def marked(number, arrival, departure):
        calls = [(10001, None, "08:00"), (10002, arrival, departure), (10003, "08:20")]
        return path([location(*one, number=number, CZInconsistentTime=1) for one in calls], "1", core=number)

    ingest(marked(1, "08:10", "08:08"), marked(2, "08:21", "08:22"), marked(3, "08:10", "08:11"))
    assert query(FLAGS) == [("1", BACKWARDS), ("2", BACKWARDS), ("3", [None] * 3)]
