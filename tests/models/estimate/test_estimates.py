import duckdb
import polars as pl
import pytest

from knockon._models.estimate.options import Options
from knockon._models.scoring.scorer import scorecard
from tests.records import call, study_from
from tests.stages import family

run = family("estimate")


def estimates(rows, table="params.lines", **request):
    return run(study_from(rows, **request), Options()).tables[table]


def test_rates_are_over_the_hours_that_a_line_runs():
    minutes = {
        "half-hourly": range(400, 1300, 30),
        "two-hourly": range(400, 1300, 120),
        "peak": [*range(420, 540, 15), *range(960, 1080, 15)],
    }
    rows = [
        call(f"{line}{m}", "A", m, m + 1, day=day, line=line, direction="up")
        for line in minutes
        for m in minutes[line]
        for day in range(3)
    ]
    lines = estimates(rows)
    assert dict(lines.select("line", "per_hour").rows()) == {"half-hourly": 2, "two-hourly": 0.5, "peak": 4}
    assert lines["interval_cv"].to_list() == [0, 0, 0]


def test_rates_by_day_type_and_hour():
    rows = [call(101, "A", 480, day=day) for day in (0, 1, 5)] + [call(103, "A", 510), call(105, "A", 540)]
    rates = estimates(rows, "params.rates").select("day_type", "hour", "per_hour").rows()
    assert rates == [("saturday", 8, 1), ("weekday", 8, 1.5), ("weekday", 9, 0.5)]


def test_delays_handling_and_cancellations():
    rows = [
        call(101, "A", 600, 602, (-60, 0)),
        call(103, "A", 630, 632, (0, 0)),
        call(105, "A", 660, 662, (180, 120)),
        call(107, "A", 690, 692, (400, 400)),
        call(109, "A", 720, 722, (900, 900), cancelled=True),
        call(111, "A", 750, 750, (900, 900), passes=True),
        call(113, "A", 780, 782, (None, None)),
        call(115, "A", 810, 812, (86400, 86400)),
    ]
    expected = {
        **{"arrivals": 6, "delays": 4, "passing": 1, "cancellations": 1, "cancelled_share": 1 / 7},
        **{"mean_delay_s": 130, "mean_late_delay_s": 290, "late_share": 0.5, "handling_s": 120},
        **{"punctual_3min_share": 0.5, "punctual_5min_share": 0.75},
    }
    assert estimates(rows).select(list(expected)).row(0, named=True) == pytest.approx(expected)


def test_leaving_before_arriving_spoils_only_the_handling_time():
    line = estimates([call(101, "A", 600, 601, (300, 0))]).row(0, named=True)
    assert (line["mean_delay_s"], line["handling_s"], line["handling_assumed"]) == (300, None, False)


def test_a_turn_is_measured_where_it_is_clear_and_else_assumed():
    rows = [
        call(101, "A", 600, None, (60, 0), planned_platform="1"),
        call(102, "A", None, 608, (0, 30), planned_platform="1"),
        call(201, "A", 600, None, planned_platform="2"),
        call(301, "A", 605, 606, planned_platform="2"),
        call(202, "A", None, 612, planned_platform="2"),
    ]
    lines = estimates(rows).filter(pl.col("arrivals") > 0)
    assert lines.select("line", "handling_s", "turns", "handling_assumed").rows() == [
        ("100", 450, 1, False),
        ("200", 600, 0, True),
        ("300", 60, 0, False),
    ]


def test_coupled_portions_are_one_train_in_a_rate():
    rows = [call(n, "A", 600, 602, planned_platform="1") for n in (101, 103)]
    assert estimates(rows).select("arrivals", "per_hour").row(0) == (2, 1)


def test_running_times():
    rows = [
        row
        for n in range(21)
        for row in (call(101, "A", None, 600, day=n), call(101, "B", 610, None, (10 * n - 50, 0), day=n))
    ]
    section = estimates(rows, "params.sections").row(0, named=True)
    assert (section["running_s"], section["free_running_s"], section["planned_running_s"]) == (650, 560, 600)
    assert section["running_low_s"] == pytest.approx(650 - 2.086 * 62.05 / 21**0.5, abs=0.1)


def test_hours_may_run_past_midnight():
    rows = [call(101 + 2 * n, "A", minute) for n, minute in enumerate([1319, 1320, 1500, 1560])]
    assert estimates(rows, hours="22-2")["arrivals"].sum() == 2


def test_a_source_without_departures_says_what_cannot_be_estimated():
    outcome = run(study_from([call(101, "A", 600, day=day) for day in range(5)]), Options())
    assert outcome.tables["params.lines"].select("handling_s", "handling_assumed").row(0) == (None, False)
    assert any(note.kind == "not possible" and "handling" in note.note for note in outcome.notes)


def test_real_records_agree_with_plain_sql(shared_data, knockon, query):
    file = shared_data / "calls" / "meppel-assen-2019-03_04.csv"
    assert knockon("ingest", file).returncode == 0
    assert knockon("refresh", "--model", "station").returncode == 0
    plain = duckdb.sql(f"""
        select station, line::varchar, count(*), avg(epoch(actual_arrival - planned_arrival))
        from '{file}' where not passes and abs(epoch(actual_arrival - planned_arrival)) < 3600
            and service_date <> '2019-04-22'  -- Easter Monday has a third of the calls, and is flagged
        group by all having count(*) > 500 order by all""").fetchall()
    ours = query("""
        select station, line, sum(delays), sum(mean_delay_s * delays) / sum(delays)
        from params.lines group by all having sum(delays) > 500 order by all""")
    assert len(plain) > 5
    for theirs, mine in zip(plain, ours, strict=True):
        assert mine[:2] == theirs[:2]
        assert mine[2:] == pytest.approx(theirs[2:], rel=0.01, abs=0.5)


def scores(study):
    card = scorecard(pl.concat(run(study, Options()).scores), needs_history=False)
    return card.rows_by_key(["question", "model", "metric"], named=True, unique=True)


def test_handling_follows_the_planned_stop_when_the_timetable_changes():
    """One-minute stops overrun by 20 s, and longer ones are cut by 40 s. The test days have only those."""
    short = [call(101 + 2 * n, "A", 60 * n, 60 * n + 1, (0, 20), day) for n in range(20) for day in range(8)]
    long = [
        call(151 + 2 * n, "A", 60 * n + 30, 60 * n + 35, (60, 20), day)
        for n in range(20)
        for day in range(10)
    ]
    study = study_from(short + long)
    tables = run(study, Options()).tables
    bands = tables["params.handling"].select("planned_from_s", "planned_to_s", pl.col("overrun_s").round())
    assert bands.rows() == [(60, 120, 20), (240, 480, -40)]
    assert tables["params.lines"]["handling_overrun_s"].item() == pytest.approx(-40 / 3, abs=0.1)
    found = scores(study)
    assert found["handling time (s)", "line parameters", "mse"]["predicted"] == pytest.approx(260, abs=0.1)
    assert found["handling time (s)", "line mean", "mse"]["skill"] < 0


@pytest.mark.parametrize(("days", "share"), [(range(15), 0.75), (range(5), 1)], ids=["lasting", "a closure"])
def test_only_lasting_cancellations_are_expected(days, share):
    rows = [
        call(101 + 2 * n, "A", 600 + 30 * n, day=day, cancelled=n == 0 and day in days)
        for n in range(4)
        for day in range(15)
    ]
    study = study_from(rows)
    assert run(study, Options()).tables["params.lines"]["running_share"].item() == share
    assert scores(study)["arrivals per line and day", "line parameters", "mse"]["predicted"] == 4 * share
