"""The family's tables, from records small enough to follow by hand."""

import polars as pl
import pytest

from knockon._models.hindrance.options import Options
from tests.records import call, study_from, write_calls
from tests.stages import family

run = family("hindrance")


def queue(days=30):
    """Three trains leave A three minutes apart, with a headway of two. Every third day the first is late."""
    rows = []
    for day in range(days):
        late_s = 0 if day % 3 else 150 + day
        for number in (1, 2, 3):
            minute, delay_s = 600 + 3 * number, max(0, late_s - 60 * (number - 1))
            columns = {"late": (delay_s, delay_s), "day": day, "line": f"L{number}"}
            rows += [call(number, "A", None, minute, **columns), call(number, "B", minute + 10, **columns)]
    return rows


def test_a_chain_is_followed_back_to_the_delay_that_began_it(knockon, query, tmp_path):
    assert knockon("ingest", write_calls(tmp_path / "calls.csv", queue())).returncode == 0
    done = knockon("refresh", "--model", "hindrance")
    assert done.returncode == 0, done.stderr
    chain = query(
        """select train_number, by_train_number, kind, origin_train_number, origin_station, origin_delay_s,
            depth, delay_s * confidence
        from results.hindrances where service_date = '2025-03-24' order by 1"""
    )
    assert [row[:-1] for row in chain] == [
        ("2", "1", "headway", "1", "A", 171, 1),
        ("3", "2", "headway", "1", "A", 171, 2),
    ]
    assert [row[-1] for row in chain] == pytest.approx([111, 51], rel=0.25)

    [(total,)] = query("select sum(delay_s * confidence) / 60 from results.hindrances")
    [sums] = query(
        "select sum(received_min), sum(passed_on_min), sum(set_off_min) from results.delay_origins"
    )
    [(published,)] = query("select sum(knock_on_min) from validation.hindrance_placebo")
    assert [*sums, published] == pytest.approx([total] * 4, abs=0.01)
    assert query("select line from results.delay_origins where set_off_min > 0") == [("L1",)]
    assert query("select 1 from validation.notes where family = 'hindrance' and note like '%lower bounds%'")


def test_a_refresh_of_one_station_keeps_to_it():
    tables = run(study_from(queue(), stations=["B"]), Options()).tables
    assert tables["results.hindrances"].is_empty()
    assert (
        set(tables["results.delay_origins"]["station"])
        == set(tables["params.dependencies"]["station"])
        == {"B"}
    )


def test_doubtful_hindrances_can_be_left_out():
    study = study_from(queue())
    every, sure = (
        run(study, Options(least_confidence=least)).tables["results.hindrances"] for least in (0, 1)
    )
    assert sure.equals(every.filter(pl.col("confidence") == 1)) and sure.height < every.height


def test_a_timetable_without_running_gives_a_note_and_no_hindrances():
    rows = [row | {"arrival_delay_s": None, "departure_delay_s": None} for row in queue(6)]
    outcome = run(study_from(rows), Options())
    assert "results.hindrances" not in outcome.tables
    assert any("no actual times" in note.note for note in outcome.notes)


def test_a_lone_train_is_held_up_by_nobody():
    rows = [call(1, "A", 600, 601, late=(40 * day, 40 * day), day=day) for day in range(3)]
    tables = run(study_from(rows), Options()).tables
    assert tables["results.hindrances"].is_empty()
    assert tables["validation.hindrance_placebo"]["knock_on_min"].to_list() == [0] * 5


def test_meppel_to_assen_is_double_track(shared_data, knockon, query):
    knockon("ingest", shared_data / "calls" / "meppel-assen-2019-03_04.csv")
    assert knockon("refresh", "--model", "hindrance").returncode == 0
    assert query("select track from params.dependencies where kind = 'crossing'") == [("double",)] * 6
    assert query("select 1 from results.hindrances where kind = 'crossing'") == []
