"""Who enters a section first: as the records show, or by a chosen policy."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from knockon._models.hindrance.learn.separations import PRESSED_S
from knockon._models.railway.uses import KINDS, SECTION, by_situation
from knockon._models.stats.arrays import Floats, rows
from knockon._models.whatif.changes.editing import ChangeError
from knockon._models.whatif.changes.file import Dispatch
from knockon._models.whatif.replay.engines.traffic import LONGEST_WAIT_S, NO_PATIENCE
from knockon._models.whatif.replay.own import Past
from knockon._models.whatif.replay.pairs import NEAR_S, Pairs
from knockon._models.whatif.replay.plan import Plan

ENTRIES = ("entry", "opposing")
# The planned order counts as kept if the cases that kept it outnumber the others by at least this many, and
# by three standard errors.
FEWEST_KEPT = 10
# Only waits of up to `NEAR_S` can be observed. A learnt limit above this value is near that bound, so the
# order is then taken to be kept for as long as a train may wait at all.
ALWAYS_S = 0.75 * NEAR_S
# A dispatcher who lets another train go first is assumed to look this far ahead.
SIGHT_S = 120
# Under `fastest first`, a train counts as faster if its planned time for the section is this much shorter.
FASTER_S = 30


def learn_order_keeping(
    plan: Plan, near: Iterable[Pairs], past: Past, usually_ready: Floats
) -> dict[str, float]:
    """Per situation, up to how many seconds most trains wait for a late train that is planned ahead of them.

    A situation is left out if the records do not show that its planned order is kept.
    """
    is_recorded = plan.events["recorded"].to_numpy()

    def tried(pairs: Pairs) -> pl.DataFrame:
        lead_s = past.time[pairs.rival] - usually_ready[pairs.event]
        case = np.flatnonzero((lead_s > PRESSED_S) & (lead_s < NEAR_S))
        event, rival = pairs.event[case], pairs.rival[case]
        votes = np.sign(past.time[event] - past.time[rival])
        cases = plan.uses.select("situation")[pairs.use[case]].with_columns(lead_s=lead_s[case], vote=votes)
        return cases.filter((past.planned[rival] < past.planned[event]) & is_recorded[rival])

    found, limits_s = pl.concat(map(tried, near)).sort("lead_s", maintain_order=True), dict[str, float]()
    for situation in ENTRIES:
        cases = found.filter(situation=situation)
        support = np.cumsum(cases["vote"].to_numpy())
        if support.max(initial=0) >= max(FEWEST_KEPT, 3 * np.sqrt(support.argmax() if len(cases) else 0)):
            limit_s = float(cases["lead_s"][int(support.argmax())])
            limits_s[situation] = LONGEST_WAIT_S if limit_s > ALWAYS_S else round(limit_s)
    return limits_s


def order_keeping_s(plan: Plan, limits_s: dict[str, float]) -> Floats:
    """The learnt order-keeping limit of each use. A `block` takes that of `entry`, the same event."""
    limits_s = limits_s | {"block": limits_s.get("entry", NO_PATIENCE)}
    return by_situation(plan.uses, limits_s, NO_PATIENCE)


def under_policy(
    conflicts: pl.DataFrame, plan: Plan, dispatch: Dispatch, precedence: pl.DataFrame | None
) -> pl.DataFrame:
    """The conflicts, with `patience_s` set by the dispatching policy for the departures at its stations.

    `precedence` holds the SMD tables: which trains, by `from_station` and `category`, let which go first.
    """
    if unknown := set(dispatch.station) - set(plan.events["station"].unique()):
        raise ChangeError(f"dispatch matches no train: there is no station {min(unknown)!r}")
    event, rival = rows(conflicts, "event"), rows(conflicts, "rival")
    places = plan.events.select(pl.col("station", "neighbour").cast(pl.String), "is_departure")[event]
    applies = (
        places["is_departure"]
        & (conflicts["kind"] != KINDS.index("platform"))
        & (places["station"].is_in(dispatch.station) if dispatch.station else True)
    )
    limit_s, yields = SIGHT_S, np.zeros(conflicts.height, bool)
    if dispatch.policy in ("timetable order", "TAD"):
        limit_s, yields = LONGEST_WAIT_S, plan.planned[rival] < plan.planned[event]
    elif dispatch.policy == "fastest first":
        running_s = np.roll(plan.planned_step_s, -1)
        yields = running_s[rival] + FASTER_S <= running_s[event]
    elif precedence is not None:
        trains = plan.events.select(
            from_station=pl.col("neighbour").shift().cast(pl.String),
            category=pl.col("category").cast(pl.String),
        )
        cases = pl.concat([places, trains[event], trains[rival].rename("first_{}".format)], how="horizontal")
        found = cases.join(
            precedence.with_columns(yields=True),
            on=precedence.columns,
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        yields = found["yields"].fill_null(False).to_numpy()
        merges = precedence.select(SECTION).to_struct()
        applies &= places.select(SECTION).to_struct().is_in(merges.implode())
    limit_s = limit_s if dispatch.minutes is None else round(60 * dispatch.minutes)
    patience_s = pl.Series(np.where(yields, limit_s, NO_PATIENCE), dtype=pl.Int32)
    return conflicts.with_columns(patience_s=patience_s.zip_with(applies, conflicts["patience_s"]))
