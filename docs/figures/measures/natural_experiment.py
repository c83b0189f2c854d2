"""Poland's December timetable change: the change in knock-on that the replay predicts, and that which came.

The prediction runs February's timetable on October's days. The observation is February against November.
The two share no day, or a pair's bad luck before the change would show in both and pass for agreement.
"""

from datetime import date

import numpy as np
import polars as pl

from docs.figures.runs import Refreshed
from knockon._flows.refresh.runner import Runner
from knockon._flows.refresh.stages import with_blame
from knockon._flows.refresh.study import load_study
from knockon._flows.settings.schema import Refresh, Settings
from knockon._models.hindrance.attribute.knock_on import BlamedStudy
from knockon._models.stats.arrays import rows
from knockon._models.stats.groups import as_text
from knockon._models.whatif.changes.timetable import matched_days, on_recorded_days
from knockon._models.whatif.comparison import holds
from knockon._models.whatif.replay.pairs import NEAR_S, Pairs
from knockon._models.whatif.replay.plan import Plan
from knockon._models.whatif.replay.replay import Replay
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

PERIODS = Refresh(train="2025-10-01..2025-10-31", test="2025-11-01..2026-02-28")
CHANGE = date(2025, 12, 14)
PAIR = ["station", "line", "by_line"]
CHANGED_S = 60
REPLICATIONS, RESAMPLES = 2, 1000


def measure(run: Refreshed) -> pl.DataFrame:
    with published(Home(run.home)) as db:
        study = load_study(db, "calls", PERIODS, Settings())
    pairs = predicted_and_observed(with_blame(study, Runner(study.calls)))
    moved_s = pl.col("buffer_s_after") - pl.col("buffer_s")
    groups = {
        "Buffer changed": moved_s.abs() >= CHANGED_S,
        "of which it shrank": moved_s <= -CHANGED_S,
        "of which it grew": moved_s >= CHANGED_S,
        "Buffer unchanged": moved_s.abs() < CHANGED_S,
    }
    return pl.DataFrame(
        [{"Line pairs": name} | _fit(pairs.filter(chosen)) for name, chosen in groups.items()]
    )


def predicted_and_observed(study: BlamedStudy) -> pl.DataFrame:
    """Minutes a day, for pairs of lines that pass a station in both timetables and meet in either."""
    replay, rng = Replay.of(study, study.train_days[0], study.train_days[-1]), study.rng("experiment")
    later = [day for day in study.test_days if day > CHANGE]
    timetable = on_recorded_days(study.timetable, matched_days(study.train_days, later), study.train)
    plan, days = replay.planned(timetable), len(study.train_days)
    modelled = [
        holds(replay.run(replay.plan)).select(*PAIR, predicted=-pl.col("knock_on_min") / days),
        *(
            holds(replay.run(plan, rng)).select(*PAIR, predicted=pl.col("knock_on_min") / days / REPLICATIONS)
            for _ in range(REPLICATIONS)
        ),
    ]
    weight = (
        pl.when(pl.col("service_date") > CHANGE)
        .then(1 / len(later))
        .otherwise(-1 / (len(study.test_days) - len(later)))
    )
    seen = study.knock_on.hindrances.filter(~study.in_training).select(
        *PAIR, observed=pl.col("delay_s") * pl.col("confidence") / 60 * weight
    )
    changes = pl.concat(map(as_text, [*modelled, seen]), how="diagonal").group_by(PAIR).sum()
    both = _regular_lines(replay.plan).join(_regular_lines(plan), on=["station", "line"])
    return (
        _buffers(replay.plan)
        .join(_buffers(plan), on=PAIR, how="full", coalesce=True, suffix="_after")
        .with_columns(pl.col("buffer_s", "buffer_s_after").fill_null(NEAR_S))
        .join(both, on=["station", "line"])
        .join(both.rename({"line": "by_line"}), on=["station", "by_line"])
        .join(changes, on=PAIR, how="left")
        .fill_null(0)
        .sort(PAIR)
    )


def _on_most_days(plan: Plan) -> pl.Expr:
    return pl.col("service_date").n_unique() > plan.calls["service_date"].n_unique() / 2


def _regular_lines(plan: Plan) -> pl.DataFrame:
    lines = plan.events.group_by("station", "line").agg(is_regular=_on_most_days(plan))
    return lines.filter("is_regular").select(pl.col("station", "line").cast(pl.String))


def _buffers(plan: Plan) -> pl.DataFrame:
    """The least planned time between two lines' trains, in either order, on the usual day."""
    near = [(pairs.event, pairs.clears) for pairs in Pairs.near(plan, plan.planned, plan.planned)]
    event, by_event = np.concatenate(
        [*near, (rows(plan.waits, "event"), rows(plan.waits, "by_event"))], axis=1
    )
    found = plan.events.select("service_date", "station", "line")[event].with_columns(
        by_line=plan.events["line"].gather(by_event),
        buffer_s=np.abs(plan.planned[event] - plan.planned[by_event]),
    )
    daily = found.group_by(*PAIR, "service_date").agg(pl.col("buffer_s").min().clip(0, NEAR_S))
    usual = daily.group_by(PAIR).agg(pl.col("buffer_s").median(), is_regular=_on_most_days(plan))
    return usual.filter("is_regular", pl.col("buffer_s") < NEAR_S).select(
        pl.col(PAIR).cast(pl.String), "buffer_s"
    )


def _fit(pairs: pl.DataFrame) -> dict[str, object]:
    """Least squares. Two lines meet at many stations, so the interval resamples pairs of lines."""
    x, y = pl.col("predicted"), pl.col("observed")
    lines = [pl.min_horizontal("line", "by_line").alias("a"), pl.max_horizontal("line", "by_line").alias("b")]
    sums = (
        pairs.group_by(lines)
        .agg(pl.len(), x.sum(), y.sum(), xx=(x * x).sum(), xy=(x * y).sum())
        .sort("a", "b")
    )
    draws = np.random.default_rng(0).multinomial(
        sums.height, np.full(sums.height, 1 / sums.height), RESAMPLES
    )
    n, sx, sy, sxx, sxy = (np.vstack([np.ones(sums.height), draws]) @ sums.drop("a", "b").to_numpy()).T
    slope = (sxy - sx * sy / n) / (sxx - sx**2 / n)
    low, high = np.quantile(slope[1:], [0.025, 0.975])
    return {
        "Pairs": pairs.height,
        "Predicted (min a day)": f"{sx[0]:+.1f}",
        "Observed": f"{sy[0]:+.1f}",
        "Slope": f"{slope[0]:.2f} ({low:.2f} to {high:.2f})",
        "Correlation": f"{pairs.select(pl.corr(x, y)).item():.2f}",
    }
