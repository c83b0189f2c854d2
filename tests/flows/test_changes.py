from datetime import timedelta

from tests.records import MONDAY
from tests.support import load, running


def refresh(knockon, first, last, *words, model="estimate"):
    """On some days after `MONDAY`, of which the last three are for testing."""
    days = [MONDAY + timedelta(day) for day in (first, last - 3, last - 2, last)]
    periods = "--train {}..{} --test {}..{}".format(*days).split()
    done = knockon("refresh", *periods, "--model", model, *words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_drift_names_what_moved_and_nothing_else(knockon, home, query):
    worse = running(range(10, 20), late_s=400)
    later = [
        new if new["station"] == "B" else old for old, new in zip(running(range(10, 20)), worse, strict=True)
    ]
    load(knockon, home, running(range(10)) + later)
    assert "moved" not in refresh(knockon, 0, 9)
    summary = refresh(knockon, 10, 19)
    assert "B, line 100" in summary and "mean_delay_s" in summary
    moved = query("select station, line, parameter from history.drift where value > earlier order by all")
    assert moved == [("B", "100", "mean_delay_s"), ("B", "200", "mean_delay_s")]
    assert query("select refresh_id, count(*) from history.lines group by 1 order by 1") == [(1, 6), (2, 6)]
    assert "moved" not in refresh(knockon, 10, 19)


def test_a_change_too_slow_to_show_between_two_nights_is_named(knockon, home, query):
    load(knockon, home, running(range(10)) + running(range(10, 17), late_s=200))
    for first in range(8):
        refresh(knockon, first, first + 9, "--station", "A")
    spans = query(
        "select refresh_id - earlier_refresh_id from history.drift where parameter = 'mean_delay_s'"
    )
    assert spans and min(spans) > (1,)


def test_other_hours_are_not_compared(knockon, home, query):
    load(knockon, home, running(range(10)) + running(range(10, 20), late_s=400))
    refresh(knockon, 0, 9, model="station")
    refresh(knockon, 10, 19, "--hours", "8-12", model="station")
    assert query("from history.drift") == query("from history.verdict_changes") == []


def test_a_changed_verdict_is_named(knockon, home, query):
    load(knockon, home, running(range(10)) + running(range(10, 13), late_s=400))
    refresh(knockon, 0, 9)
    assert "-> rejected" in refresh(knockon, 0, 12)
    changed = query(
        "select earlier_refresh_id, verdict from history.verdict_changes where model = 'delay laws'"
    )
    assert changed == [(1, "rejected")]


def test_a_new_timetable_is_found_once(knockon, home, query):
    load(knockon, home, running(range(13)) + running(range(13, 28), shift_min=7))
    assert "The timetable changed on 2025-03-16: 100%" in refresh(knockon, 0, 27)
    assert "timetable changed" not in refresh(knockon, 14, 27)
    assert query("select refresh_id, service_date from history.timetable_changes") == [
        (1, MONDAY + timedelta(13))
    ]


def test_weekends_and_a_day_of_works_are_no_new_timetable(knockon, home, query):
    shifts = {day: 20 if day % 7 > 4 else 0 for day in range(28)} | {12: 33, 16: 20}
    load(knockon, home, [row for day, shift in shifts.items() for row in running([day], shift_min=shift)])
    refresh(knockon, 0, 27)
    assert query("from history.timetable_changes") == []
