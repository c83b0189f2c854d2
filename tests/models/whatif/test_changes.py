"""What a change does to the timetable, and what is said of one that cannot be made."""

from datetime import date, timedelta

import polars as pl
import pytest

from knockon._models.records.calls import as_planned
from knockon._models.stats.groups import as_categories
from knockon._models.whatif.changes.editing import ChangeError
from knockon._models.whatif.changes.timetable import matched_days, on_recorded_days
from knockon._models.whatif.replay.borrowing import LIKE_TRAINS, LINE, NOBODY, SAME_TRAIN
from knockon._models.whatif.replay.plan import Plan
from tests.models.whatif.conftest import measure
from tests.railways.changes import one_way


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cancel": [{"line": "fats"}]}, r"cancel\[1\] matches no train: none has line 'fats'; try .*'fast'"),
        (
            {"shift": [{"line": "fast", "train_number": [300, 101], "minutes": 1}]},
            "with line fast has train_number '101'",
        ),
        ({"platform": [{"line": "fast", "station": "X", "to": 1}]}, "none with line fast has station 'X'"),
        (
            {"platform": [{"line": "fast", "station": "J", "from": 9, "to": 1}]},
            "has platform '9'; try '1', '3'",
        ),
        ({"dwell": [{"line": "fast", "station": "P", "minutes": 1}]}, "these start, end or do not stop at P"),
        (
            {"dwell": [{"line": "fast", "station": "J", "minutes": -3}]},
            "train 300 stops for 2 min .* leave before",
        ),
        (
            {"wait": [{"line": "fast", "station": "J", "feeder_line": "x", "minutes": 1}]},
            "matches no connection",
        ),
        ({"dispatch": {"policy": "TAD", "station": "Z"}}, "no station 'Z'"),
        ({"cancel": [{"line": ["fast", "stopping", "branch", "shuttle"]}]}, "no train to run"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(ask, changes, words):
    with pytest.raises(ChangeError, match=words):
        ask(changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"shift": [one_way("trunk", 200) | {"minutes": -9}]},
            "at E: train 200 (line stopping) is planned -1 min after its stock",
        ),
        (
            {"platform": [one_way("trunk", 300) | {"station": "E", "to": 1}]},
            "after train 200 (line stopping) leaves the platform",
        ),
        ({"platform": [one_way("trunk", 100) | {"station": "E", "to": 9}]}, "No train uses platform 9 at E"),
        ({"platform": [one_way("trunk", 100) | {"station": "E", "to": 2}]}, "is now at another platform"),
        ({"cancel": [{"train_number": 100}]}, "train 200 (line stopping) takes its stock from train 100"),
    ],
)
def test_a_plan_that_cannot_be_kept_is_named(ask, changes, words):
    assert words in " ".join(ask(changes)["notes"]["note"])


def test_a_train_shifted_onto_another_is_not_coupled_to_it(ask):
    tables = ask({"add": [{"line": "fast", "minutes": 30}]})
    assert measure(tables, "conflicts")["change"] > 40


def test_no_change_has_nothing_to_say(ask):
    tables = ask({})
    assert (tables["summary"]["change"] == 0).all()
    assert all(tables[name].is_empty() for name in ("notes", "pairs", "borrowed"))


def on_its_days(replay, timetable):
    days = replay.plan.calls["service_date"].unique().sort().to_list()
    return on_recorded_days(timetable, matched_days(days, days[:1]), replay.plan.calls)


def test_another_timetable_answers_as_the_same_changes_do(ask, replays):
    later = pl.col("planned_arrival", "planned_departure") + 120 * (pl.col("line") == "fast")
    tables = ask(
        {},
        timetable=on_its_days(replays("trunk"), as_planned(replays("trunk").plan.calls).with_columns(later)),
    )
    assert measure(tables) == measure(ask({"shift": [{"line": "fast", "minutes": 2}]}))


def test_new_trains_borrow_from_their_line_or_else_from_like_trains(ask, replays):
    line, replay = pl.col("line"), replays("trunk")
    timetable = (
        as_planned(replay.plan.calls)
        .with_columns(
            pl.col("station", "next_station", "previous_station").replace("Y", "Z"),
            train_number=pl.when(line == "stopping")
            .then("train_number")
            .otherwise("9" + pl.col("train_number")),
            line=line.replace("branch", "new"),
        )
        .pipe(as_categories)
    )
    tables = ask({}, timetable=on_its_days(replay, timetable))
    shares = dict(tables["borrowed"].select("losses_from", pl.col("share") * 34).rows())
    assert shares == pytest.approx({SAME_TRAIN: 12, LINE: 9, LIKE_TRAINS: 10, NOBODY: 3})
    assert tables["notes"]["note"].str.starts_with("65% of the calls borrow").any()
    mean = measure(tables, "mean_arrival_delay_min")
    assert mean["after"] == pytest.approx(mean["before"], rel=0.15)


def test_a_recorded_day_runs_the_most_like_day_of_the_timetable():
    monday = date(2027, 12, 13)
    friday, saturday = monday + timedelta(4), monday + timedelta(5)
    recorded = [date(2025, 10, 3), date(2025, 10, 5), monday]
    assert list(matched_days(recorded, [monday, friday, saturday]).values()) == [friday, saturday, monday]


@pytest.mark.parametrize(
    "changes",
    [
        {"shift": [{"line": "fast", "minutes": 2}]},
        {
            "dwell": [{"line": "stopping", "station": "J", "minutes": 1}],
            "platform": [{"line": "fast", "station": "J", "to": "9"}],
        },
    ],
)
def test_the_shortcut_for_the_same_calls_gives_what_a_new_plan_would(ask, changes, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Plan, "lent_events", None)
        quick = ask(changes)
    monkeypatch.setattr(Plan, "_patched", Plan._rebuilt)
    assert all(table.equals(quick[name]) for name, table in ask(changes).items())
