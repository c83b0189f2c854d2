"""Searching for suggestions: candidates are chosen on some days, and the best are judged on others.

Lines are taken in descending order of the knock-on that they cause or receive. Replaying the whole network
for every candidate would take too long, so a line's candidates are replayed only among the trains that it
meets and the trains that are linked to those by waits.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from knockon._models.papers.connection.options import Options as Transfers
from knockon._models.railway.connections import find_transfers
from knockon._models.stats.arrays import rows
from knockon._models.whatif.changes.editing import ChangeError, edited
from knockon._models.whatif.comparison import DELAYS, MODELLED, holds, measured, paired
from knockon._models.whatif.feasibility import clashes, split_turns
from knockon._models.whatif.replay.pairs import Pairs
from knockon._models.whatif.replay.replay import Replay, Result
from knockon._models.whatif.suggest.candidates import Candidate, moves, shifts

# Candidates are compared on this many of the newest days: two weeks have every weekday twice.
SEARCH_DAYS = 14
# Setting up any replay costs about as much as replaying this many calls.
SETTING_UP_CALLS = 5000
# A smaller gain per day is not worth a planner's attention.
SMALLEST_GAIN_MIN = 0.1


@dataclass
class Budget:
    """The limit on a search, counted in replayed calls so that the result is the same on any machine.

    The time limit is only a safeguard.
    """

    calls: int
    seconds: float
    began: float = field(default_factory=time.monotonic)
    is_overdue: bool = False

    def spend(self, calls: int) -> None:
        self.calls -= calls + SETTING_UP_CALLS

    def is_left(self) -> bool:
        self.is_overdue = self.calls > 0 and time.monotonic() - self.began > self.seconds
        return self.calls > 0 and not self.is_overdue


class _Days:
    """Some days of a replay, and who meets whom on them."""

    def __init__(self, replay: Replay, newest: int | None = None) -> None:
        plan, days = replay.plan, replay.plan.calls["service_date"].unique().sort()
        self.replay, self.days = replay, days.tail(newest) if newest else days
        self.is_shown = plan.calls["service_date"].is_in(self.days.implode()).to_numpy()
        self.run_of_call = plan.run[plan.arrival_of]
        held = np.flatnonzero(replay.past.cause >= 0)
        waiting = plan.run[rows(plan.waits, "event")], plan.run[rows(plan.waits, "by_event")]
        near = Pairs.near(plan, replay.past.time, replay.past.time)
        meet = np.concatenate(
            [np.unique(plan.run[pairs.event] << 32 | plan.run[pairs.rival]) for pairs in near]
        )
        self.meet = meet >> 32, meet & 2**32 - 1
        self.bind = (
            np.append(plan.run[held], waiting[0]),
            np.append(plan.run[replay.past.cause[held]], waiting[1]),
        )

    def around(self, line: str) -> pl.DataFrame:
        """The calls of the line, of the trains that it meets, and of those up to two waits away from them."""
        calls, is_near = self.replay.plan.calls, np.zeros(self.run_of_call[-1] + 1, bool)
        is_near[self.run_of_call[calls["line"].eq_missing(line).to_numpy()]] = True
        for one, other in (self.meet, self.bind, self.bind):
            is_near[np.append(one[is_near[other]], other[is_near[one]])] = True
        return calls.filter(pl.Series(is_near[self.run_of_call] & self.is_shown))


def suggest(
    choosing: Replay,
    judging: Callable[[], Replay],
    stations: Sequence[str],
    transfers: Transfers,
    most: int,
    budget: Budget,
) -> pl.DataFrame:
    """The rows of `results.suggestions`. With `stations`, only the knock-on there picks the lines."""
    days = _Days(choosing, SEARCH_DAYS)
    best = sorted(_best_per_line(days, stations, transfers, budget), key=lambda found: -found[0])[:most]
    if not best:
        return pl.DataFrame()
    chosen_days, found = len(days.days), []
    del days
    others = _Days(judging())
    for rank, (gain_min, candidate, trains) in enumerate(best, 1):
        described = {"suggestion": candidate.words, "change": candidate.change, **asdict(candidate)}
        chosen = {"trains": trains, "chosen_gain_min": gain_min, "chosen_days": chosen_days}
        rest = {"judged_days": len(others.days), "basis": MODELLED, "whatif": candidate.text}
        found.append({"rank": rank} | described | chosen | _judged(candidate, others) | rest)
    return pl.DataFrame(found, infer_schema_length=None)


def _best_per_line(
    days: _Days, stations: Sequence[str], transfers: Transfers, budget: Budget
) -> Iterator[tuple[float, Candidate, float]]:
    """Yield each line's best candidate as (gain in minutes per day, candidate, changed trains per day)."""
    replay, calls = days.replay, days.replay.plan.calls.filter(pl.Series(days.is_shown))
    waits = holds(replay.run(replay.plan)).filter(
        pl.col("service_date").is_in(days.days.implode()),
        pl.col("station").is_in(stations) if stations else True,
    )
    # A shift of all its trains does nothing about a line's waiting for itself.
    is_own = pl.col("line").eq_missing(pl.col("by_line")) & pl.col("direction").eq_missing(
        pl.col("by_direction")
    )
    parts = pl.concat(
        waits.filter(~is_own).select("station", "kind", "knock_on_min", line=side)
        for side in ("line", "by_line")
    )
    places = parts.drop_nulls("line").group_by("line", "station").agg(pl.col("knock_on_min").sum().round(6))
    lines = places.sort(
        -pl.col("knock_on_min").sum().over("line").round(6), "line", -pl.col("knock_on_min"), "station"
    )
    changing = find_transfers(calls.with_columns(analysed=True), transfers.walk_min, transfers.window_min)
    for line, station, _ in lines.unique("line", keep="first", maintain_order=True).iter_rows():
        if not budget.is_left():
            return
        plan = replay.planned(days.around(line))
        before_min, best = _delay_min(replay.run(plan)), None
        budget.spend(3 * plan.calls.height)
        tried = [
            *_feasible_shifts(shifts(line, station, plan.calls), calls, changing, transfers),
            *moves(line, parts.filter(line=line, kind="platform"), calls),
        ]
        for candidate in tried:
            if not budget.is_left():
                break
            changed = plan.changed(
                edited(plan.calls, candidate.changes), replay.study.learnt.run_through, replay.dependencies
            )
            budget.spend(plan.calls.height // 4)
            if clashes(changed, replay.plan).height or split_turns(changed, replay.plan).height:
                continue
            gain_min = round((before_min - _delay_min(replay.run(changed))) / len(days.days), 6)
            budget.spend(plan.calls.height)
            if gain_min > (best[0] if best else SMALLEST_GAIN_MIN):
                runs = plan.calls["run"].filter(pl.Series(candidate.picks(plan.calls))).n_unique()
                best = gain_min, candidate, runs / len(days.days)
        if best:
            yield best


def _feasible_shifts(
    tried: Iterable[Candidate], calls: pl.DataFrame, changing: pl.DataFrame, transfers: Transfers
) -> Iterator[Candidate]:
    """Those of a line's shifts that leave time for every connection."""
    for _, same_trains in groupby(tried, lambda shift: shift.direction):
        found = list(same_trains)
        is_shifted = found[0].picks(calls).astype(np.int8)
        side = is_shifted[changing["departure"].to_numpy()] - is_shifted[changing["feeder"].to_numpy()]
        transfer_s, side = changing["transfer_s"].to_numpy()[side != 0], side[side != 0].astype(int)
        for shift in found:
            if np.all(transfer_s + side * 60 * (shift.minutes or 0) >= 60 * transfers.walk_min):
                yield shift


def _delay_min(result: Result) -> float:
    return float(measured(result)["arrival_delay_min"].sum())


def _judged(candidate: Candidate, days: _Days) -> dict[str, Any]:
    """Measure a candidate's gain on the judging days, in the way that `knockon whatif` would.

    `held` is true if the whole confidence interval of the gain is above zero. The gains are null if the
    trains do not run on these days.
    """
    replay, calls = days.replay, days.around(candidate.line)
    try:
        changed = edited(calls, candidate.changes)
    except ChangeError:
        return dict.fromkeys(["gain_min", "gain_low_min", "gain_high_min", "knock_on_gain_min"]) | {
            "held": False
        }
    before, after = (measured(replay.run(replay.planned(plan))) for plan in (calls, changed))
    found = paired(after, before, [], DELAYS, len(days.days))
    delay, knock_on = (found.row(by_predicate=pl.col("measure") == name, named=True) for name in DELAYS)
    return {
        "gain_min": delay["change"],
        "gain_low_min": delay["change_low"],
        "gain_high_min": delay["change_high"],
        "knock_on_gain_min": knock_on["change"],
        "held": (delay["change_low"] or 0) > 0,
    }
