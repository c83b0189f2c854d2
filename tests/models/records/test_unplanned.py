import polars as pl

from knockon._models.records.unplanned import with_timetable_marked
from tests.records import call, study_from
from tests.support import load

STOPS = ["A", "B", "C"]


def run(number, day, stations=STOPS, start=480, late=(0, 0), **columns):
    last = len(stations) - 1
    return [
        call(
            *(
                number,
                station,
                start + 10 * n if n else None,
                start + 10 * n + 1 if n < last else None,
                late,
                day,
            ),
            **{"planned_platform": "1"} | columns,
        )
        for n, station in enumerate(stations)
    ]


def study_with(last_day):
    return study_from([row for day in range(4) for row in run(2216, day)] + last_day)


def test_a_replacement_gives_its_train_the_times_that_it_ran():
    original = run(2216, 4)
    original[1]["departure_cancelled"], original[2]["cancelled"] = True, True
    marks = {"stands_in_for": "2216", "planned_platform": "7"}
    study = study_with(original + run(302216, 4, ["B", "C", "D"], 495, (30, 60), **marks))
    columns = "train_number", "platform", "held_platform", "arrival_delay_s", "departure_delay_s", "cancelled"
    assert study.test.select(columns).rows() == [
        ("2216", "1", "1", None, 0, False),
        ("2216", "1", "7", 0, 360, False),
        ("2216", "1", "7", 330, None, False),
    ]
    assert study.calls.filter(in_timetable=False).select("train_number", "station").rows() == [
        ("302216", "D")
    ]


def test_an_extra_train_ran_but_is_in_no_timetable():
    study = study_with(run(2216, 4) + run(11, 4, start=470, unplanned=True))
    assert set(study.timetable["train_number"]) == set(study.test["train_number"]) == {"2216"}
    assert study.calls.filter("leads", train_number="11")["station"].to_list() == STOPS


def test_a_diversions_unmarked_stop_is_told_from_the_usual_ones():
    rows = [(1, station, False) for station in "AC"] + [(2, station, True) for station in "AXC"]
    calls = pl.DataFrame(rows, ["service_date", "station", "diverted"], orient="row").with_columns(
        **dict.fromkeys(["train_number", "run_id", "planned_platform", "platform"], pl.lit("1")),
        unplanned=False,
        cancelled=False,
    )
    marked = with_timetable_marked(calls.filter(service_date=2), past=calls.filter(service_date=1))
    assert marked.filter(in_timetable=False)["station"].to_list() == ["X"]


def test_the_views_and_the_lines_count_the_same_stops_and_delays(knockon, home, query):
    """Train 2216 is replaced on one day by one that is planned 20 min later, and diverted on another."""
    rows = [row for day in range(3) for row in run(2216, day, late=(30, 30))]
    rows += run(2216, 3, cancelled=True) + run(302216, 3, start=500, late=(30, 30), stands_in_for="2216")
    diverted = run(2216, 4, ["A", "X", "B", "C"], late=(240, 240))
    diverted[1]["unplanned"], diverted[2]["cancelled"] = True, True
    load(knockon, home, rows + diverted)
    assert knockon("refresh", "--model", "estimate").returncode == 0

    totals = "sum(cancellations), sum(delays), round(sum(delays * punctual_3min_share))"
    totals = f"select {totals}, round(sum(delays * mean_delay_s)) from "
    expected = [(1, 9, 6, 6 * 30 + 2 * 1230 + 240)]
    assert query(totals + "punctuality_by_line") == query(totals + "lines") == expected
    assert query("select stops from punctuality_by_day order by service_date") == [(3,)] * 5
    shares = "select station, cancelled_share from {} where cancelled_share is not null order by 1"
    assert query(shares.format("lines")) == query(shares.format("punctuality_by_station"))
