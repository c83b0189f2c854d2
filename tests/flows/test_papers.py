"""The papers' places are modelled from a source's own records, unless the settings say otherwise."""

import tomllib
from collections import Counter
from importlib.resources import files

import polars as pl
import pytest

import knockon as api
from knockon._flows.demo.records import simulate
from knockon._models.outcome import Outcome
from knockon._models.papers.dispatch.options import Options as Dispatch
from knockon._models.papers.dispatch.records.fitting import fit, trains_at_merges
from knockon._models.papers.network.options import Options as Network
from knockon._models.papers.network.records.corridors import default_ways
from knockon._models.papers.station.options import Options as Station
from knockon._models.papers.station.records.paper_layouts import entry_tracks
from tests.records import study_from
from tests.stages import family

run = family("station")


@pytest.fixture(scope="module")
def study():
    calls = simulate(weeks=1).filter(pl.col("service_date").dt.weekday() <= 2).drop("region")
    return study_from(calls.to_dicts())


@pytest.fixture(scope="module")
def papers(demo):
    return api.query("from results.papers", home=demo[0].path)


def example(name):
    return tomllib.loads((files("knockon._flows.scenarios") / f"examples/{name}.toml").read_text("utf-8"))


@pytest.mark.parametrize(
    ("neighbour", "platform", "tracks"),
    [
        ("NM", "3", [12, 14, 16]),
        ("ZV", "9", [6, 7]),
        ("ED", "9", [1, 3]),
        ("ED", "8b", [1, 3]),
        ("ED", "3", [1]),
        ("X", "3", []),
    ],
)
def test_a_route_follows_from_the_side_and_the_platform(neighbour, platform, tracks):
    assert entry_tracks("AH", neighbour, platform) == [f"entry {track}" for track in tracks]


def test_own_routes_replace_the_papers_layout(study):
    def stations(**settings):
        tables = run(study, Station(simulate_busiest=0, simulation={"hours": 10}, **settings)).tables
        return tables["results.stations"].rows_by_key("station", named=True, unique=True)

    own, plain = (
        stations(route=[{"station": "AMF", "line": "200", "route": ["x"]}]),
        stations(paper_layouts=False),
    )
    assert [own[code]["layout"] for code in ("AH", "AMF", "GD")] == ["Janssen 2022", "settings", "platforms"]
    assert plain["AH"]["layout"] == "platforms"
    assert own["AH"]["acceptance"] < plain["AH"]["acceptance"] - 0.1


def test_the_papers_corridors_come_beside_the_busiest(study):
    def ends(**settings):
        ways = default_ways(study.railway.topology, Network(busiest=1, **settings), set())
        return [(way[0], way[-1]) for way, _ in ways]

    assert ends() == [("RTD", "UT"), ("GVC", "UT"), *ends(paper_corridors=False)]


def test_the_papers_merges_come_beside_the_busiest(study):
    def merges(**settings):
        options = Dispatch(merges=1, **settings)
        found = fit(*trains_at_merges(study, options), options, Outcome()).merges
        return {(fitted.merge.station, fitted.merge.to_station) for fitted in found}

    assert len(merges(also=[])) == 1
    assert merges() >= {("GD", "GDG"), ("WD", "VTN")} | merges(also=[])


def test_the_demo_compares_every_paper_and_says_that_it_is_simulated(demo, papers):
    compared = papers.drop_nulls(["paper_value", "today_value"])
    assert compared["paper"].n_unique() == 4
    assert {"AH", "AMF", "RTD to UT", "GVC to UT", "GD to GDG", "Nymburk"} <= set(compared["place"])
    assert not papers.select("place", "part", "quantity").is_duplicated().any()
    assert set(papers["today_from"]) == {"simulated records"}
    assert "The papers' places, on simulated records" in demo[1]


def test_the_papers_rates_are_those_of_the_examples(papers):
    expected = Counter()
    for place, name in (("AH", "arnhem"), ("AMF", "amersfoort")):
        for line in example(name)["line"]:
            expected[place, line["name"].split()[0]] += line["per_hour"]
    for trains in example("rotterdam-utrecht-1998")["class"]:
        for section, part in (("Rtd-Gd", "RTD - GD"), ("Gdg-Wd", "GDG - WD"), ("Hmla-Ut", "WD - UT")):
            expected["RTD to UT", part] += trains["per_day"] / 19 * (section in trains["route"])
    rates = {
        (row["place"], row["part"]): row["paper_value"]
        for row in papers.filter(quantity="per_hour").to_dicts()
    }
    assert {key: rates[key] for key in expected} == pytest.approx(dict(expected))
