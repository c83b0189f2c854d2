import polars as pl

from knockon._models.unplanned import with_timetable_marked
from tests.records import call, study_of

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


def study_with(home, last_day):
    return study_of(home, [row for day in range(4) for row in run(2216, day)] + last_day)


def test_a_replacement_gives_its_train_the_times_that_it_ran(home):
    original = run(2216, 4)
    original[1]["departure_cancelled"], original[2]["cancelled"] = True, True
    marks = {"stands_in_for": "2216", "planned_platform": "7"}
    study = study_with(home, original + run(302216, 4, ["B", "C", "D"], 495, (30, 60), **marks))
    columns = "train_number", "platform", "held_platform", "arrival_delay_s", "departure_delay_s", "cancelled"
    assert study.test.select(columns).rows() == [
        ("2216", "1", "1", None, 0, False),
        ("2216", "1", "7", 0, 360, False),
        ("2216", "1", "7", 330, None, False),
    ]
    assert study.calls.filter(in_timetable=False).select("train_number", "station").rows() == [
        ("302216", "D")
    ]


def test_an_extra_train_ran_but_is_in_no_timetable(home):
    study = study_with(home, run(2216, 4) + run(11, 4, start=470, unplanned=True))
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
