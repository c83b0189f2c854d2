import tomllib

import pytest
from pytest import approx

from tests.models.papers.station.railway import weeks
from tests.records import write_calls

ONE_LINE = 'kind = "station"\n[[line]]\nname = "a"\nper_hour = 2\nhandling_min = 3\nroute = [1, 2]\n'


@pytest.fixture
def refresh(knockon, tmp_path):
    def load(rows, source="north"):
        assert (
            knockon("ingest", write_calls(tmp_path / f"{source}.csv", rows), "--source", source).returncode
            == 0
        )
        done = knockon("refresh", "--source", source, "--model", "station")
        assert done.returncode == 0, done.stderr

    return load


def test_the_what_if_loop(knockon, refresh, query, tmp_path):
    refresh([row | {"line": row["line"].replace("C", 'Č "fast" \\')} for row in weeks(range(6))])
    file = tmp_path / "new" / "x.toml"
    assert knockon("scenario", "x", "--output", file).stdout == ""
    text = file.read_text(encoding="utf-8")
    assert text == knockon("scenario", "X").stdout
    assert "# Assumed: a route is only its platform" in text

    before = knockon("model", file, "--format", "json").json()
    [(stored,)] = query("select acceptance from results.stations where station = 'X'")
    assert before["station"][0]["acceptance"] == approx(stored, abs=1e-5)
    assert [row["line"] for row in before["routes"] if row["moved"]] == ['Č "fast" \\ up']

    file.write_text(text.replace("handling_min = 2", "handling_min = 4"), encoding="utf-8")
    assert knockon("model", file, "--format", "json").json()["station"][0]["acceptance"] < stored - 0.05


def test_the_scenario_has_the_routes_of_the_settings(knockon, refresh, home):
    home.path.mkdir()
    home.settings.write_text(
        '[[station.route]]\nstation = "X"\nline = "A"\nroute = ["w", "1"]\nexit = ["e"]\nweight = 3\n'
        'alternatives = [{route = ["w", "2"], exit = ["f"]}]\n'
    )
    refresh(weeks(range(3)))
    first = tomllib.loads(knockon("scenario", "X").stdout)["line"][0]
    assert (first["route"], first["exit"], first["weight"]) == (["w", "1"], ["e"], 3)
    assert first["alternatives"] == [{"route": ["w", "2"], "exit": ["f"]}]


def test_choosing_a_source_and_one_without_platforms(knockon, refresh):
    refresh(weeks(range(2)))
    refresh([row | {"planned_platform": None, "actual_platform": None} for row in weeks(range(2))], "south")
    for words, message in [
        (["X"], "north, south; choose one with --source"),
        (["Y"], "no station 'Y'"),
        (["X", "--source", "west"], "no source 'west'"),
    ]:
        done = knockon("scenario", *words)
        assert (done.returncode, done.stdout) == (2, "")
        assert message in done.stderr
    text = knockon("scenario", "X", "--source", "south").stdout
    assert "no platforms are known" in text
    assert [line["per_hour"] for line in tomllib.loads(text)["line"]] == [1, 1, 1]


def test_a_station_must_be_refreshed_first(knockon, tmp_path):
    knockon("ingest", write_calls(tmp_path / "calls.csv", weeks(range(1))))
    done = knockon("scenario", "X")
    assert (done.returncode, "knockon refresh" in done.stderr) == (1, True)


def test_simulate_adds_both_simulations(knockon, tmp_path):
    (tmp_path / "x.toml").write_text(ONE_LINE)
    tables = knockon("model", tmp_path / "x.toml", "--simulate", "--format", "json").json()
    assert list(tables) == ["station", "lines", "tracks", "simulation", "waiting", "holdups", "notes"]
    assert "entry_min" in tables["notes"][0]["note"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE_LINE.replace("per_hour = 2", "per_hour = -2"), "line[1].per_hour"),
        (ONE_LINE.replace("per_hour = 2", "per_hour = 0"), "no line has any trains"),
        (ONE_LINE.replace("[1, 2]", "[]"), "line[1].route"),
        (ONE_LINE.replace("handling_min", "handling"), "line[1].handling: no such key"),
        (ONE_LINE + "alternatives = [[]]", "line[1].alternatives[1].route"),
        (ONE_LINE + "stands_on = [3]", "stands_on names track 3"),
        (ONE_LINE + "weight = 0", "line.weight"),
        (ONE_LINE + ONE_LINE.partition("\n")[2], "2 lines are called 'a'"),
        (ONE_LINE + '[simulation]\nhandling = "empirical"', "line[1].handling_samples_min"),
        ('kind = "station"', "line: this key is required"),
    ],
)
def test_a_wrong_scenario_names_the_key(knockon, tmp_path, text, message):
    (tmp_path / "x.toml").write_text(text)
    done = knockon("model", tmp_path / "x.toml")
    assert done.returncode == 2
    assert message in done.stderr
