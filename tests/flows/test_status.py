from datetime import date, timedelta

import pytest

from knockon._flows.errors import UsageError
from knockon._flows.feeds.months import due_months, parse_months
from knockon._warehouse.gaps import gaps
from tests.records import MONDAY
from tests.support import load, running, write_settings

TODAY = (date.today() - MONDAY).days


def test_fresh_data_is_status_0_with_its_gaps(knockon, home):
    load(knockon, home, running([TODAY - 5, TODAY - 4, TODAY - 1]))
    done = knockon("status")
    assert done.returncode == 0 and "fresh" in done.stdout
    assert f"Gaps: {MONDAY + timedelta(TODAY - 3)}..{MONDAY + timedelta(TODAY - 2)}" in done.stdout


def test_stale_data_is_status_1_unless_the_source_has_no_limit(knockon, home):
    load(knockon, home, running([TODAY - 10]))
    done = knockon("status")
    assert done.returncode == 1 and "STALE" in done.stdout and "stale data in calls" in done.stderr
    write_settings(home, "[sources.calls]\nstale_after_days = 0")
    assert knockon("status").returncode == 0


def test_a_timetable_for_tomorrow_does_not_hide_a_dead_feed(knockon, home):
    unrun = {"arrival_delay_s": None, "departure_delay_s": None}
    load(knockon, home, running([TODAY - 10]) + [row | unrun for row in running([TODAY + 1])])
    assert knockon("status").returncode == 1


def test_a_source_that_never_delivered_is_stale(knockon, home):
    load(knockon, home, running([TODAY - 1]))
    write_settings(home, '[sources.silent]\npath = "incoming"')
    assert "stale data in silent" in knockon("status").stderr


def test_the_last_failure_is_shown(knockon, home, tmp_path):
    load(knockon, home, running([TODAY - 1]))
    (tmp_path / "empty.csv").touch()
    knockon("ingest", tmp_path / "empty.csv", "--source", "calls")
    assert "empty.csv" in knockon("status").stdout.partition("Last failure")[2]


def test_weekends_are_gaps_only_where_the_source_has_weekends():
    weekdays = [MONDAY + timedelta(day) for day in range(14) if day % 7 < 5]
    assert gaps(weekdays) == []
    assert gaps([*weekdays, MONDAY + timedelta(12)]) == [[MONDAY + timedelta(5), MONDAY + timedelta(6)]]


def test_missed_months_are_due():
    assert due_months({"2024-10", "2024-12"}, date(2025, 3, 5)) == ["2024-11", "2025-01", "2025-02"]


def test_a_range_of_months_is_backfilled_in_order():
    assert parse_months(["2025-01", "2024-11..2025-01"]) == ["2024-11", "2024-12", "2025-01"]
    for wrong in ("2025-13", "2025-03..2025-01", "2025-01..", "April"):
        with pytest.raises(UsageError):
            parse_months([wrong])
