import shutil

import numpy as np

import knockon as api
from knockon._flows.demo import home as demo_home
from knockon._flows.demo.simulation import CLEARANCE_S, Day
from knockon._flows.demo.timetable import Stop, Train
from knockon._models.registry import FAMILIES
from knockon._warehouse.home import Home
from tests.records import call, write_calls


def test_the_demo_scores_every_model_and_says_that_it_is_simulated(demo):
    home, printed = demo
    scored = api.query("select distinct source, family from validation.scorecard where n > 0", home=home.path)
    assert set(scored.rows()) == {("simulated", family) for family in FAMILIES}
    assert "simulated records" in printed
    assert str(home.report) in printed
    assert "Traceback" not in printed
    assert "Warning" not in printed


def test_the_records_pass_through_the_real_readers(demo):
    loads = api.query("select format, rows_rejected from core.loads", home=demo[0].path)
    assert set(loads.rows()) == {("rdt", 0), ("calls", 0), ("stations", 0)}
    assert api.query("select count(*) from core.coverage", home=demo[0].path).item() == 42


def test_a_late_train_holds_up_the_next():
    def train(number, minute):
        stops = [Stop("A", 0, 60 * minute, None, False), Stop("B", 60 * minute + 300, 1500, "1", False)]
        return Train("test", 1, number, "IC", 0, stops)

    passages = Day([train(1, 1), train(3, 5)], np.random.default_rng(0)).passages
    assert passages[3][1].arrival_s == passages[1][1].departure_s + CLEARANCE_S > 1500


def test_the_demo_keeps_out_of_a_home_with_records_even_if_raw_is_gone(home, knockon, tmp_path):
    (tmp_path / "notes.txt").write_text("no calls here")
    assert knockon("ingest", tmp_path / "notes.txt").returncode == 1
    assert demo_home.place_for_demo(home) == home
    knockon("ingest", write_calls(tmp_path / "real.csv", [call(1, "A", 600)]))
    shutil.rmtree(home.raw)
    assert demo_home.place_for_demo(home) == Home(home.path / "demo")


def test_real_records_move_the_demo_aside(demo_copy, knockon, query, tmp_path):
    done = knockon("ingest", write_calls(tmp_path / "real.csv", [call(1, "A", 600)]))
    assert (done.returncode, "moved aside" in done.stderr) == (0, True)
    assert query("select distinct source from core.calls") == [("calls",)]
    aside = Home(demo_copy.path / "demo")
    assert api.query("select distinct source from core.calls", home=aside.path).item() == "simulated"
    assert demo_home.place_for_demo(demo_copy) == aside
    assert knockon("rebuild").returncode == 0
    assert query("select distinct source from core.calls") == [("calls",)]
