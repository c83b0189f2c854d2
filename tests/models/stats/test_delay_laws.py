import numpy as np
import polars as pl
import pytest

from knockon._models.delays.laws import crps_by_interval, interval_of
from knockon._models.delays.tails import edges, fit_tail
from tests.records import call, study_from
from tests.stages import with_laws

TAILS = {
    "exponential": (1, 200, lambda rng, n: rng.exponential(200, n)),
    "gamma": (2.0, 120, lambda rng, n: rng.gamma(2.0, 120, n)),
    "lognormal": (0.9, 150, lambda rng, n: rng.lognormal(np.log(150), 0.9, n)),
    "weibull": (0.8, 180, lambda rng, n: 180 * rng.weibull(0.8, n)),
}


def recorded(family, size, step, seed=0):
    """60% late; the others early, which a whole-minute feed writes as 0."""
    rng = np.random.default_rng(seed)
    delays = np.where(rng.random(size) < 0.6, TAILS[family][2](rng, size), -20)
    return np.maximum(delays, 0) // 60 * 60 if step == 60 else np.ceil(delays)


@pytest.mark.parametrize("step", [1, 60])
@pytest.mark.parametrize("family", TAILS)
def test_known_parameters_are_recovered(family, step):
    counts = np.bincount(interval_of(recorded(family, 300_000, step), step), minlength=len(edges(step)) + 1)
    tail = fit_tail(family, counts[None].astype(float), step)
    assert [tail.late_share[0], tail.shape[0], tail.scale_s[0]] == pytest.approx(
        [0.6, *TAILS[family][:2]], rel=0.05
    )


def test_crps_of_a_certain_law_is_the_distance():
    always_on_time = np.ones((1, len(edges(60))))
    assert crps_by_interval(always_on_time, 60)[0, interval_of(np.array([0, 180, 360]), 60)].tolist() == [
        0,
        180,
        360,
    ]


def arrivals(line, delays, station="A"):
    return [
        call(f"{line}-{n}", station, 600, late=(delay, 0), day=n % 20, line=line, direction="up")
        for n, delay in enumerate(delays)
    ]


def test_a_thin_line_leans_on_its_station_and_a_new_one_takes_its_law():
    busy, calm = recorded("gamma", 4000, 1), [-5] * 2000
    study = study_from(arrivals("busy", busy) + arrivals("thin", [3000, 3000]) + arrivals("calm", calm, "B"))
    laws = with_laws(study).laws
    chosen = {row["line"]: row for row in laws.table.filter("chosen").to_dicts()}
    assert chosen["busy"]["p95_s"] == pytest.approx(np.quantile(busy, 0.95), rel=0.08)
    assert chosen["thin"]["p50_s"] < 200
    assert chosen["thin"]["shrinkage"] > 0.9 > 0.01 > chosen["busy"]["shrinkage"]
    new = study.calls.unique("station").sort("station").with_columns(line=study.calls["line"][:2] + " new")
    assert laws.cdf[laws.of(new.cast({"line": pl.Categorical})), 0] == pytest.approx([0.4, 1], abs=0.03)


def test_a_wrong_family_loses_on_held_out_days():
    rng = np.random.default_rng(0)
    table = with_laws(study_from(arrivals("L", rng.lognormal(np.log(300), 0.3, 4000)))).laws.table
    crps = dict(table.select("family", "crps_s").rows())
    assert crps["exponential"] > 1.2 * crps["lognormal"]
    assert table.filter("chosen")["family"].item() == min(crps, key=crps.get)
