import pytest

from knockon._flows.scenarios.solve import solve_file
from tests.models.papers.network.scenarios import column

RECOMPUTED = {
    1998: {"IC Rtd-Ut": (7.65, 3.91, 7.79), "IC Gvc-Ut": (7.31, 3.74, 7.45)},
    1997: {"IC Rtd-Ut": (7.66, 3.88, 7.68), "IC Gvc-Ut": (6.71, 3.40, 6.73)},
}
TRAINS_PER_DAY = {
    **{"Rtd": (268, 258), "Gvc": (216, 154), "Gd1": (242, 206), "Gdg2": (216, 196), "Wd1": (206, 188)},
    **{"Ut": (490, 490), "Gd-Rtd": (134, 129), "Gvc-Gd": (108, 77), "Gd-Gdg A": (180, 116)},
    **{"Gd-Gdg B": (36, 80), "Gdg-Gd A": (165, 98), "Gdg-Gd B": (51, 98), "Wd-Gdg": (170, 152)},
    **{"Wd-Hmla": (185, 188), "Ut-Hmla": (164, 164)},
}


@pytest.mark.parametrize("year", [1998, 1997])
def test_rotterdam_utrecht_has_the_papers_traffic_and_waits(year):
    _, tables = solve_file(f"rotterdam-utrecht-{year}")
    per_hour = column(tables["components"], "per_hour")
    for name, counts in TRAINS_PER_DAY.items():
        assert per_hour[name] * 19 == pytest.approx(counts[1998 - year])
    for line, waits in RECOMPUTED[year].items():
        assert tables["practice"].filter(line=line)["wait_min"].to_list() == pytest.approx(waits, abs=0.02)
        assert column(tables["classes"], "wait_min")[line] == pytest.approx(waits[2], abs=0.02)
    assert column(tables["practice_errors"], "error_share")["published"] == pytest.approx(0.2, abs=0.03)


def test_regional_classes_of_1998():
    waits = column(solve_file("rotterdam-utrecht-1998")[1]["classes"], "wait_min")
    assert (waits["R Apn-Ut"], waits["R Gdg-Gvc"]) == pytest.approx((3.46, 2.30), abs=0.02)


def test_betuwe():
    _, tables = solve_file("betuwe")
    waits = column(tables["components"], "wait_min")
    expected = {
        "Bot:1": 2.0686,
        "Bot:2": 1.1649,
        "Erp:1": 0.6632,
        "Erp:2": 0.8204,
        "Erp:3": 1.1740,
        "Erp:4": 0.6632,
    }
    assert {name: waits[name] for name in expected} == pytest.approx(expected, abs=0.001)
    assert tables["bottlenecks"]["component"][0] == "Bot:1"
    by_occupation = dict(tables["occupation_sweep"].select("occupation_min", "wait_min").rows())
    assert 1 - by_occupation[2.9] / by_occupation[3.63] == pytest.approx(0.29, abs=0.005)
    by_traffic = column(tables["traffic_sweep"], "wait_min")
    assert by_traffic[0] == 0
    assert by_traffic[1] == by_occupation[3.63] == column(tables["classes"], "wait_min")["1"]
