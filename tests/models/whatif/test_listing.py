"""Another timetable that lists the same trains otherwise than the records do."""

import polars as pl
import pytest

from knockon._models.papers.connection.options import Options as Transfers
from knockon._models.records import batches
from knockon._models.whatif.answer import what_if
from knockon._models.whatif.changes.editing import ChangeError, without_records
from knockon._models.whatif.changes.file import Changes
from knockon._models.whatif.changes.listing import listed_like
from knockon._models.whatif.replay.borrowing import Hops, with_same_trains
from knockon._models.whatif.replay.replay import Replay
from tests.models.whatif.conftest import measure
from tests.records import call, study_from
from tests.stages import blamed


def run(number, text, **columns):
    """A call is `STATION minute`, with `p` where it passes. A first or last one with `+` has both times."""
    calls = [each.split() for each in text.split(",")]
    for place, (station, minute, *marks) in enumerate(calls):
        time = 600 + float(minute)
        arrival, departure = (time if place != end or "+" in marks else None for end in (0, len(calls) - 1))
        yield call(number, station, arrival, departure, passes="p" in marks, stop_sequence=place, **columns)


@pytest.fixture
def study():
    return lambda *runs: study_from([row for run in runs for row in run])


@pytest.mark.parametrize(
    ("recorded", "planned", "listed"),
    [
        ("A 0, C 10", "A 0, B 4 p, C 10", "A 0, C 10"),
        ("A 0, C 10", "A 0, X 4 p, C 10", "A 0, C 10"),
        ("A 0, C 10", "B -3 p, A 0, C 10", "A 0, C 10"),
        ("A 0, B 4 p, C 10", "A 0, X 2 p, B 5 p, C 10", "A 0, B 5 p, C 10"),
        ("A 0, B 4 p, D 7 p, C 10", "A 30, C 50", "A 30, B 38 p, D 44 p, C 50"),
        ("A 0, B 5, C 10", "A 0, B 4 p, C 8", "A 0, B 4 p, C 8"),
        ("A 0 +, C 10 +", "X -9, A 0, C 10, Y 20, Z 30", "A 0, C 10"),
        ("A 0, C 10", "A 0, C 10, Y 20", "A 0, C 10, Y 20"),
        ("A 0, C 10", "A 0, X 4, C 10", "A 0, C 10"),
        ("A 0, C 10", "A 0, X 4, C 12", "A 0, X 4, C 12"),
    ],
    ids=[
        *["passing", "passing elsewhere", "passing before the first stop", "only some passings"],
        *["no passings", "a new express", "beyond the records", "a longer line", "an unrecorded stop"],
        "a new stop",
    ],
)
def test_a_run_is_listed_as_the_records_would(study, recorded, planned, listed):
    records = study(run(1, recorded), run(2, "B 100, Q 110 +")).calls
    found = listed_like(records, study(run(1, planned), run(3, "U 0, Q 4 p, V 9")).calls)
    time = pl.coalesce("planned_arrival", "planned_departure")
    shown = ["station", "previous_station", "next_station", "passes", time]
    assert found.select(shown).rows() == study(run(1, listed)).calls.select(shown).rows()


def test_coupled_portions_with_one_number_each_find_their_own_run(study):
    calls = study(*(run(1, "A 0, B 10", run_id=name) for name in "xy")).calls
    calls = calls.with_row_index("origin")
    assert with_same_trains(without_records(calls), Hops.of(calls))["origin"].to_list() == [0, 1, 2, 3]


def test_a_number_that_is_given_to_another_hour_is_another_train(ask, replays):
    """It does not wait for the stock that the recorded train of that number had."""
    number = pl.col("train_number").cast(pl.String).replace({"200": "206", "206": "200"})
    timetable = without_records(replays("trunk").plan.calls).with_columns(number.cast(pl.Categorical))
    tables = ask({}, timetable=timetable)
    assert tables["notes"].is_empty() and abs(measure(tables)["change"]) < 0.05 * measure(tables)["before"]


def test_a_timetable_that_cannot_show_the_passing_trains_is_named(study):
    stopping = [*run(1, "A 0, B 10"), *run(1, "A 0, B 10", day=1)]
    records = study(stopping, run(2, "A 20 p, B 25 p"))
    replay = Replay.of(blamed(records), records.train_days[0], records.train_days[0])
    timetable = without_records(replay.plan.calls.filter(~pl.col("passes")))
    [note] = what_if(replay, Changes(), Transfers(), timetable).tables["notes"]["note"]
    assert note.startswith("Trains pass a station 0 times in the timetable and 2 times in the records")


def test_the_same_trains_at_other_times_run_on_later_days_too(studies):
    study = studies("trunk")
    replay = Replay.of(blamed(study), *study.test_days[:2])
    later = pl.col("planned_arrival", "planned_departure") + 120 * (pl.col("line") == "fast")
    timetable = without_records(replay.plan.calls).with_columns(later)
    shift = Changes.model_validate({"shift": [{"line": "fast", "minutes": 2}]})
    assert measure(what_if(replay, Changes(), Transfers(), timetable).tables) == measure(
        what_if(replay, shift, Transfers()).tables
    )


def test_a_feeder_that_starts_elsewhere_still_brings_its_stock(ask, replays):
    calls = without_records(replays("trunk").plan.calls)
    shorter = calls.filter((pl.col("train_number") != "100") | (pl.col("station") != "A"))
    assert ask({}, timetable=shorter)["notes"].is_empty()


def test_trains_outside_the_records_are_named(ask, replays):
    calls = without_records(replays("trunk").plan.calls)
    renamed = pl.when(pl.col("line") == "shuttle").then(pl.lit("far", pl.Categorical)).otherwise("station")
    notes = ask({}, timetable=calls.with_columns(station=renamed))["notes"]["note"]
    assert notes[0].startswith("25.0% of the timetable's trains stop at no recorded station")


def test_days_without_actual_times_are_refused_or_passed_over(study, monkeypatch):
    monkeypatch.setattr(batches, "CALLS_PER_BATCH", 1)
    late = [(60, 60), (None, None), (60, 60)]
    both = study(*(run(1, "A 0, B 10, C 20", day=day, late=late[day]) for day in range(3)))

    def answer(first, last):
        return what_if(Replay.of(blamed(both), first, last), Changes(), Transfers()).tables

    with pytest.raises(ChangeError, match="no actual arrival times"):
        answer(both.train_days[1], both.train_days[1])
    assert measure(answer(*both.train_days), "mean_arrival_delay_min")["after"] == 1
