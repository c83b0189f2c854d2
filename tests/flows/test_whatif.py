"""`knockon whatif` and `knockon.whatif`, on a simulated railway."""

import hashlib
import shutil
from dataclasses import replace
from datetime import timedelta

import pytest

import knockon as package
from knockon._flows.refresh import plan, stages
from knockon._models.whatif import comparison
from knockon._warehouse.home import Home
from tests.railways.changes import changed
from tests.railways.layouts import TRUNK
from tests.railways.simulation import Day, simulate
from tests.records import MONDAY, write_calls

LATER = '[[shift]]\nline = "fast"\nminutes = 2\n'


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trunk")
    package.ingest(write_calls(folder / "calls.csv", simulate(TRUNK, days=9)[0]), home=folder / "home")
    return Home(folder / "home")


@pytest.fixture
def whatif(loaded, home, knockon, tmp_path, monkeypatch):
    """Runs the command on a file with this text, in an empty folder."""
    shutil.copytree(loaded.path, home.path)
    monkeypatch.chdir(tmp_path)

    def run(text, *words):
        (tmp_path / "change.toml").write_text(text, encoding="utf-8")
        return knockon("whatif", "change.toml", *words)

    return run


def contents(home):
    return {
        path: hashlib.sha256(path.read_bytes()).digest() for path in home.path.rglob("*") if path.is_file()
    }


def test_the_json_has_the_tables_and_the_days_asked_for(whatif, home, query):
    days = f"{MONDAY + timedelta(2)}..{MONDAY + timedelta(6)}"
    tables = whatif(f'days = "{days}"\n{LATER}', "--format", "json").json()
    summary = {row["measure"]: row for row in tables["summary"]}
    assert {"knock_on_min", "conflicts", "missed_connections", "punctual_share"} <= summary.keys()
    assert tables["lines"] and tables["stations"] and tables["pairs"]
    [(late_min, punctual)] = query(
        """select sum(greatest(arrival_delay_s, 0)) / 60 / 5, avg((arrival_delay_s < 180)::int)
        from core.calls where service_date between ? and ?""",
        *days.split(".."),
    )
    assert summary["arrival_delay_min"]["before"] == pytest.approx(late_min)
    assert summary["punctual_share"]["before"] == pytest.approx(punctual, abs=1e-6)
    assert package.whatif("change.toml", home=home.path)["summary"].to_dicts() == tables["summary"]


def test_another_timetable_runs_without_entering_the_warehouse(whatif, home, tmp_path):
    """It is dated a year on, and gives the answer of the change that it contains."""
    plan = Day(replace(changed(TRUNK, {"shift": [{"line": "fast", "minutes": 2}]}), mishaps=0), 400)
    write_calls(
        tmp_path / "next.csv", [{k: v for k, v in row.items() if "delay" not in k} for row in plan.calls()]
    )
    before = contents(home)
    tables = whatif('timetable = "next.csv"', "--format", "json").json()
    assert contents(home) == before
    assert tables["summary"] == whatif(LATER, "--format", "json").json()["summary"]
    assert tables["summary"][0]["change"] > 0


def test_the_table_and_the_page_say_that_it_is_modelled(whatif, tmp_path):
    done = whatif('[[platform]]\nline = "fast"\nstation = "e"\nto = 1\n', "--report", "page.html")
    assert done.returncode == 0, done.stderr
    assert "modelled, not validated" in done.stdout and "Stations: arrival_delay_min" in done.stdout
    assert "The plan cannot be kept at E" in done.stderr
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "modelled, not validated" in page and page.count("<figure data-drawing") == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[shift]]\nminutes = 2", "shift[1]: say which trains"),
        ('[[shift]]\nline = "fast"\nminute = 2', "shift[1].minute: no such key"),
        ('[[cancel]]\nline = "quick"', "cancel[1] matches no train"),
        ('days = "2020-01-01..2020-01-31"', "no usable records in 2020-01-01..2020-01-31"),
        ('days = "October"', "days: 'October' is no period"),
        ('source = "rdt"', "there is no source 'rdt'"),
        ('timetable = "missing.zip"', "missing.zip does not exist"),
        ('[dispatch]\npolicy = "SMD"', "no SMD table"),
        ('kind = "station"', "knockon model"),
    ],
)
def test_a_wrong_file_is_named(whatif, text, words):
    done = whatif(text)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.splitlines()[-1].startswith("Error: change.toml") and words in done.stderr


def test_the_best_suggestion_is_written_as_a_file_that_runs(whatif, knockon, tmp_path):
    (tmp_path / "suggestion.toml").write_text("# mine")
    [best, *_] = knockon("whatif", "--suggest", "--station", "J", "--format", "json").json()["suggestions"]
    assert (best["chosen_days"], best["judged_days"]) == (6, 3)
    assert (tmp_path / "suggestion.toml").read_text() == "# mine"
    tables = knockon("whatif", "suggestion-2.toml", "--format", "json").json()
    assert tables["summary"][0]["change"] < 0 and tables["notes"] == []


def test_a_change_that_does_not_hold_on_the_days_kept_back_is_not_offered(
    whatif, knockon, tmp_path, monkeypatch
):
    monkeypatch.setattr(comparison, "student_factor", lambda days: 1000)
    done = knockon("whatif", "--suggest", "--station", "J", "--format", "json")
    assert done.json()["suggestions"] == [] and done.json()["did_not_hold"]
    assert "Nothing held" in done.stderr and not (tmp_path / "suggestion.toml").exists()


def test_it_takes_what_the_refresh_learnt_and_leaves_that_as_it_is(whatif, knockon, home, monkeypatch):
    monkeypatch.setattr(plan, "LARGE_CALLS", 0)
    days = f'days = "{MONDAY}..{MONDAY + timedelta(8)}"\n'
    alone = whatif(days + LATER, "--format", "json").json()
    assert (
        knockon("refresh", "--model", "hindrance", "--train", f"{MONDAY}..{MONDAY + timedelta(8)}").returncode
        == 0
    )
    before = contents(home)
    assert any(home.stages.rglob("*.parquet"))
    monkeypatch.setattr(stages, "learn", None)
    assert whatif(days + LATER, "--format", "json").json() == alone
    assert whatif(f'days = "{MONDAY}..{MONDAY + timedelta(2)}"\n' + LATER).returncode == 0
    assert contents(home) == before
