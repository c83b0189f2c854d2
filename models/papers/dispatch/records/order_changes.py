"""Did the second of two trains leave first? What each policy expects, beside what happened.

Two trains alone at a free junction need no simulation. Each policy lets the second go first if it is due
before the first, give or take the time in which both are in sight and the policy may prefer one.
"""

from functools import cache, partial

import numpy as np
import polars as pl

from knockon._models.delays.laws import DelayLaws
from knockon._models.delays.tails import EDGES_S
from knockon._models.papers.dispatch.options import Options
from knockon._models.papers.dispatch.records.fitting import Fit, Fitted
from knockon._models.papers.dispatch.theory.heuristics import FASTEST, FIRST_COME, SMD, TAD, TIMETABLE
from knockon._models.papers.dispatch.theory.junction import FULL, Floats, TrainType
from knockon._models.papers.dispatch.theory.solving import Solution
from knockon._models.stats.groups import grouped, in_order

FITTED = "fitted to the place"
COLUMNS = {
    SMD: "p_smd",
    TAD: "p_tad",
    TIMETABLE: "p_timetable_order",
    FIRST_COME: "p_first_come",
    FASTEST: "p_fastest_first",
    FITTED: "p_fitted",
}
# Bands of the first train's delay begin at these, and the last has no end.
BANDS_S = 60 * np.array([0, 1, 3, 5, 10, 15, 20, 30])
_MIDPOINTS = (np.arange(16) + 0.5) / 16
_SECOND = ["run_id", "planned", "track", "category", "law", "delay_s", "left"]


def pairs(trains: pl.DataFrame, gap_min: float) -> pl.DataFrame:
    """Each two trains from different sides that both have a call at the merge, planned close together.

    `trains` are one merge's, in timetable order.
    """
    trains = trains.filter(~pl.col("interpolated")).drop("call", "running_s", "^planned_.*$", strict=False)
    second = pl.col(name for name in _SECOND if name in trains.columns)
    gap_s = pl.col("second_planned") - pl.col("planned")
    planned, track = trains["planned"].to_numpy(), trains["track"].to_numpy()
    # Trains planned at the same moment have no order.
    later, beyond = (
        np.searchsorted(planned, planned + ahead_s, side="right") for ahead_s in (0, 60 * gap_min)
    )
    first = np.repeat(np.arange(trains.height), beyond - later)
    other = np.arange(len(first)) + (beyond - np.cumsum(beyond - later))[first]
    first, other = (rows[track[first] != track[other]] for rows in (first, other))
    both = trains[first].hstack(trains.select(second.name.prefix("second_"))[other])
    return both.with_columns(gap_s=gap_s)[in_order(planned[first], planned[other], other - first)]


def chances(
    fit: Fit, fitted: Fitted, watched: pl.DataFrame, options: Options
) -> tuple[Floats, dict[str, Floats]]:
    """By pair and band: the chance of that delay, and each policy's chance of a change given it."""
    keys = ["track", "category", "second_track", "second_category", "law", "second_law", "gap_s"]
    case, cases = grouped(watched, keys)
    in_band, changes = (
        np.zeros((cases.height, len(BANDS_S))),
        np.zeros((len(COLUMNS), cases.height, len(BANDS_S))),
    )
    by_band = cache(partial(_by_band, fit.laws))
    # Cases that differ only in their gap are worked out together.
    kind, kinds = grouped(cases, keys[:-1])
    for rows, (track, category, second_track, second_category, law, second_law) in zip(
        np.split(in_order(kind), np.cumsum(np.bincount(kind))[:-1]), kinds.iter_rows(), strict=True
    ):
        first = track, fitted.type_on(track, category)
        second = second_track, fitted.type_on(second_track, second_category)
        in_band[rows], delays_s = by_band(law)
        leads_s = leads(fitted.solution, first, second, delays_s, options.tad_limit_min)
        leads_s[FITTED] = -watched["margin_s"][0]
        limits_s = np.array([delays_s + leads_s[policy] for policy in COLUMNS])[:, None]
        limits_s = limits_s - cases["gap_s"].to_numpy()[rows, None, None]
        is_sooner = np.where(limits_s > 0, np.interp(limits_s, EDGES_S, fit.laws.cdf[second_law]), 0)
        changes[:, rows] = is_sooner.mean(axis=3)
    return in_band[case], dict(zip(COLUMNS, changes[:, case], strict=True))


def leads(
    solution: Solution,
    first: tuple[int, TrainType],
    second: tuple[int, TrainType],
    delay_s: Floats,
    tad_limit_min: int,
) -> dict[str, Floats | float]:
    """By policy: the second train goes first if it is due less than this many seconds after the first."""
    states, present = solution.process.states, dict([first, second])
    queues = [(present[track],) if track in present else () for track in range(len(states.queues))]
    ranking = solution.ranking[:, states.number(queues, [FULL] * len(queues), 0)]
    goes = next(action - 1 for action in ranking if action)
    sight_s = 60 * states.junction.signalling.sight_min
    return {
        SMD: sight_s if goes == second[0] else -sight_s,
        TAD: np.where(delay_s >= 60 * (tad_limit_min + 1), 0, -np.inf),
        TIMETABLE: -np.inf,
        FIRST_COME: 0,
        FASTEST: sight_s * np.sign(second[1].speed_kmh - first[1].speed_kmh),
    }


def _by_band(laws: DelayLaws, law: int) -> tuple[Floats, Floats]:
    """A law's share in each band, and equally likely delays within each."""
    below = np.r_[0, np.interp(BANDS_S[1:], EDGES_S, laws.cdf[law]), 1]
    levels = below[:-1, None] + np.diff(below)[:, None] * _MIDPOINTS
    delays_s = np.interp(levels, np.maximum.accumulate(laws.cdf[law]), EDGES_S)
    return np.diff(below), np.clip(delays_s, BANDS_S[:, None], np.r_[BANDS_S[1:], np.inf][:, None])
