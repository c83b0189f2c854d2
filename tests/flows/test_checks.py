import pytest

from knockon._flows.refresh.checks import run_checks
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.errors import ModelError
from knockon._models.records.calls import Rules
from knockon._warehouse.store import drafting, published
from tests.records import MONDAY, call, write_calls

WEEKDAYS = [0, 1, 2, 3, 4, 7, 8, 9]


def day_of_calls(day, trains=range(100), late=lambda train: 60 * (train % 7), **columns):
    return [call(n, "A", 360 + 10 * n, 361 + 10 * n, (late(n), late(n)), day, **columns) for n in trains]


@pytest.fixture
def check(home, knockon, tmp_path):
    def run(*files):
        for index, rows in enumerate(files):
            assert knockon("ingest", write_calls(tmp_path / f"{index}.csv", rows)).returncode == 0
        with drafting(home) as draft:
            return [
                ((f.service_date - MONDAY).days, f.problem, f.operator) for f in run_checks(draft, "calls")
            ]

    return run


def study(home, **rules):
    with published(home) as db:
        return load_study(db, "calls", Refresh(), Settings(rules=Rules(**rules)))


def usual(**columns):
    return [row for day in WEEKDAYS for row in day_of_calls(day, **columns)]


@pytest.mark.parametrize(
    ("bad_day", "problem"),
    [
        (day_of_calls(10, range(60)), "cut-off day"),
        (day_of_calls(10, range(0, 100, 3)), "fall in calls"),
        (day_of_calls(10, late=lambda _: 0), "all delays zero"),
    ],
)
def test_a_bad_day_is_flagged_and_left_out(check, home, query, bad_day, problem):
    assert check(usual() + bad_day) == [(10, problem, None)]
    assert study(home).calls.height == 800
    assert query("select count(*) from core.calls") == [(800 + len(bad_day),)]
    assert study(home, trusted_days=["2025-03-13"]).calls.height == 800 + len(bad_day)


def test_a_thin_weekend_is_no_fall(check):
    assert check(usual() + day_of_calls(5, range(0, 100, 3)) + day_of_calls(6, range(0, 100, 4))) == []


def test_a_second_check_finds_nothing_new_and_writes_nothing(check, home):
    assert check(usual() + day_of_calls(10, range(20)))
    before = home.warehouse.stat().st_mtime_ns
    assert check() == []
    assert home.warehouse.stat().st_mtime_ns == before


def test_an_operator_without_live_data_has_unknown_delays(check, home):
    silent = [row | {"station": "B"} for row in usual(late=lambda _: 0, operator="Quiet")]
    assert {found[1:] for found in check(usual(operator="NS") + silent)} == {("all delays zero", "Quiet")}
    known = study(home).calls.drop_nulls("arrival_delay_s")
    assert (known.height, set(known["operator"])) == (800, {"NS"})


def test_a_renamed_column_is_flagged(check, query):
    assert check(usual(cancelled=False), day_of_calls(10, is_cancelled=False)) == [
        (10, "changed header", None)
    ]
    assert "is_cancelled where earlier files had cancelled" in query("select detail from core.checks")[0][0]


def test_a_source_of_nothing_but_zeros_says_how_to_go_on(check, home):
    check([row | {"station": station} for station in "ABCDE" for row in day_of_calls(0, late=lambda _: 0)])
    with pytest.raises(ModelError, match="trusted_days"):
        study(home)
