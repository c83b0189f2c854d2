"""The hindrances against the true waits of simulated railways."""

from dataclasses import replace

import polars as pl
import pytest

from knockon._models.hindrance.attribute.chains import delay_changes
from knockon._models.hindrance.options import Options
from tests.railways.accuracy import accuracy, in_whole_minutes, knock_on_s
from tests.railways.layouts import RAILWAYS
from tests.railways.simulation import simulate
from tests.records import study_from
from tests.stages import blamed, family

run = family("hindrance")


@pytest.mark.parametrize(
    ("name", "found"), [("trunk", 0.85), ("valley", 0.85), ("demo", 0.85), ("suburban", 0.8)]
)
def test_waits_go_to_the_train_that_caused_them(simulated, name, found):
    study, waits = simulated(name)
    shares = accuracy(study.knock_on.hindrances, waits)
    assert shares["named"] >= 0.85 and shares["found"] >= found and shares["right"] >= 0.85
    assert shares["total"] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("name", ["trunk", "valley"])
def test_whole_minutes_lose_some_waits_but_invent_few(simulated, name):
    study, waits = simulated(name)
    shares = accuracy(in_whole_minutes(study).knock_on.hindrances, waits)
    assert shares["named"] >= 0.85 and shares["right"] >= 0.85
    assert shares["total"] == pytest.approx(1, abs=0.2)


def test_trains_that_never_block_each_other_are_not_blamed(simulated):
    (study, _), (free, waits) = simulated("trunk"), simulated("trunk", blocking=False)
    assert waits == [] and free.learnt.exposures.filter("is_real")["exposures"].sum() > 500
    assert max(knock_on_s(free), knock_on_s(in_whole_minutes(free))) < 0.05 * knock_on_s(study)


def test_each_second_is_assigned_once(simulated):
    study, _ = simulated("trunk")
    record, hindrances = study.knock_on.record, study.knock_on.hindrances
    shares = hindrances.group_by("shown_at").agg(pl.col("delay_s").sum(), pl.len())
    seen = record[shares["shown_at"]]
    assert shares["len"].max() == 2
    # A train may have been ready somewhat sooner than usual, but not by a minute.
    assert (shares["delay_s"] <= seen["delay_s"] - seen["wanted_s"] + 61).all(ignore_nulls=False)
    changes = delay_changes(record, study.calls["run"], hindrances).sum().row(0, named=True)
    last = (
        record.with_columns(run=study.calls["run"].gather(record["call"]))
        .drop_nulls("delay_s")
        .group_by("run")
        .last()
    )
    gained_s = changes["own_s"] + changes["received_s"] - changes["recovered_s"]
    assert gained_s == pytest.approx(last["delay_s"].clip(0).sum())


def test_the_training_days_hindrances_ignore_the_test_days(simulated):
    study, _ = simulated("valley")
    later = pl.when(study.in_training).then(0).otherwise(pl.col("run") % 7 * 60)
    changed = replace(
        study, calls=study.calls.with_columns(pl.col("actual_arrival", "actual_departure") + later)
    )
    before, after = study.knock_on.hindrances, blamed(changed).knock_on.hindrances
    assert before.filter(study.in_training).equals(after.filter(study.in_training))
    assert not before.equals(after)


def test_a_wait_behind_a_train_with_no_departure_is_left_out_and_counted():
    """Every third train has no time at its origin, so nobody knows when it came into the way."""
    rows, _ = simulate(replace(RAILWAYS["suburban"], mishaps=3), 10)
    for row in rows:
        if row["planned_arrival"] is None and int(row["train_number"]) % 3 == 0:
            row["departure_delay_s"] = None
    study = study_from(rows)
    assert blamed(study).knock_on.hindrances["delay_s"].is_finite().all()
    assert any("cannot be judged" in note.note for note in run(study, Options()).notes)
