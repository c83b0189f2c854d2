"""Which train must wait for which in the replay, and by what gap.

The learnt dependencies are the default, and the records overrule them for the pairs that they show. A train
that was held up keeps the gap at which it followed. Two trains that came closer than `CLOSEST_SHARE` of the
separation do not constrain, or "bind", each other. That is why a replay without changes reproduces the
records. Any other pair binds at random, with the probability `holds_share`.

Example: the separation is 120 s, and train 1 entered a section at 10:00:00. If train 2 was held up by it and
entered at 10:02:20, the pair's gap is 140 s. If train 2 entered unhindered at 10:01:30, the gap is 90 s, and
at 10:05:00 it is the usual 120 s. If it entered unhindered at 10:00:40, the pair does not bind.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from knockon._models.railway.uses import by_situation
from knockon._models.stats.arrays import Floats, floats, rows
from knockon._models.stats.groups import Rows
from knockon._models.whatif.replay.engines.traffic import LONGEST_WAIT_S, NO_PATIENCE
from knockon._models.whatif.replay.own import Past
from knockon._models.whatif.replay.pairs import Pairs, draws, mirrored
from knockon._models.whatif.replay.plan import Plan, kind_numbers

# A recorded pair that kept at least this share of the separation binds with its own, shorter gap. A closer
# pair does not bind.
CLOSEST_SHARE = 0.5
# A train is clearly in another's way if it is so for longer than this, the error of a feed of whole minutes.
CLEARLY_S = 60
# Each situation starts with this many cases in which the train waited, so that a few faulty records do not
# lower its share much.
SURE_CASES = 20


def learn_held_shares(plan: Plan, near: Iterable[Pairs], past: Past) -> dict[str, float]:
    """Per situation: of the trains that found another clearly in their way, the share that waited for it.

    New pairs bind no more often than this, or every change would add more waits than it can remove.
    """
    is_recorded = plan.events["recorded"].to_numpy()

    def exposed(pairs: Pairs) -> pl.DataFrame:
        event, clear = pairs.event, past.time[pairs.clears] + pairs.separation_s(plan)
        is_exposed = (past.time[pairs.rival] <= past.time[pairs.decides]) & (
            past.ready[event] < clear - CLEARLY_S
        )
        case = np.flatnonzero(is_exposed & is_recorded[event] & is_recorded[pairs.clears])
        waited = past.time[event[case]] >= clear[case] - CLEARLY_S
        return plan.uses.select("situation")[pairs.use[case]].with_columns(waited=waited)

    cases = pl.concat(map(exposed, near))
    shares = cases.group_by("situation").agg((pl.col("waited").sum() + SURE_CASES) / (pl.len() + SURE_CASES))
    return dict(shares.iter_rows())


class _Uses(NamedTuple):
    is_old: np.ndarray
    holds_share: Floats
    keeps_order_s: Floats
    kind: Rows


def conflicts(
    plan: Plan,
    near: Iterable[Pairs],
    recorded: Plan,
    past: Past,
    keeps_order_s: Floats,
    held_shares: dict[str, float],
) -> pl.DataFrame:
    """The rows of `traffic.Conflicts`, each with its `event`. `caused` marks the recorded hindrances.

    `keeps_order_s` gives, for each use, how long its train waits for a late train that is planned ahead of
    it.
    """
    share = np.fmin(floats(plan.uses, "holds_share"), by_situation(plan.uses, held_shares, 1))
    uses = _Uses(as_recorded(plan, recorded), share, keeps_order_s, kind_numbers(plan.uses))
    return pl.concat(_conflicts(plan, pairs, past, uses) for pairs in near)


def _conflicts(plan: Plan, pairs: Pairs, past: Past, uses: _Uses) -> pl.DataFrame:
    event, clears, decides, rival = (
        plan.same[e] for e in (pairs.event, pairs.clears, pairs.decides, pairs.rival)
    )
    is_known = uses.is_old[pairs.use] & uses.is_old[pairs.other]
    separation_s, gap_s = pairs.separation_s(plan), past.time[event] - past.time[clears]
    was_behind = is_known & (past.time[rival] <= past.time[decides])
    is_entry = pairs.decides == pairs.event
    caused = was_behind & _held_up(past, event, clears)
    was_unbound = was_behind & (gap_s < CLOSEST_SHARE * separation_s)
    was_unbound |= is_known & is_entry & (gap_s < 0) & (mirrored(gap_s) < 0)
    share = uses.holds_share[pairs.use]
    holds = np.tile(draws(plan, *np.split(pairs.event, 2)), 2) < (share + mirrored(share)) / 2
    binds = caused | (~was_unbound & (holds | mirrored(caused)))

    is_planned_behind = plan.planned[pairs.rival] < plan.planned[pairs.decides]
    has_old_order = is_known & (is_planned_behind == (past.planned[rival] < past.planned[decides]))
    keeps_order = is_planned_behind & (was_behind | ~has_old_order)
    waited_s = past.time[rival] - past.ready[event]
    patience_s = np.maximum(
        np.where(keeps_order, uses.keeps_order_s[pairs.use], NO_PATIENCE),
        np.where(caused & has_old_order, waited_s, NO_PATIENCE),
    )
    # A train that starts takes its platform some time before it leaves, as its longer separation shows.
    boarding_s = (mirrored(separation_s) - separation_s).clip(0)
    is_boarding = (pairs.rival != mirrored(pairs.decides)) & (
        ~is_known | was_behind | (waited_s > boarding_s)
    )
    patience_s = np.where(is_boarding, np.maximum(patience_s, boarding_s), patience_s)
    columns = {
        "event": pairs.event,
        "decides": pairs.decides,
        "rival": pairs.rival,
        "clears": pairs.clears,
        "gap_s": np.where(caused, gap_s, np.where(was_behind, np.minimum(gap_s, separation_s), separation_s)),
        "patience_s": patience_s,
        "kind": uses.kind[pairs.use],
        "caused": caused,
    }
    kept = np.flatnonzero(binds)
    return pl.DataFrame({name: values[kept].astype(np.int32) for name, values in columns.items()})


def explained(plan: Plan, near: Iterable[Pairs], past: Past, walk_min: float) -> np.ndarray:
    """Whether each event's recorded wait can be reproduced by a conflict or by a planned wait."""
    is_explained = np.zeros(plan.events.height, bool)
    for pairs in near:
        held = np.flatnonzero(_held_up(past, pairs.event, pairs.clears))
        was_behind = past.time[pairs.rival[held]] <= past.time[pairs.decides[held]]
        is_explained[pairs.event[held[was_behind]]] = True
    is_explained[rows(waits(plan, past, walk_min).filter("caused"), "event")] = True
    return is_explained


def _held_up(past: Past, event: Rows, clears: Rows) -> np.ndarray:
    is_cause: np.ndarray = past.cause[event] == clears
    event, clears = event[is_cause], clears[is_cause]
    time = past.time[event]
    is_cause[is_cause] = (time >= past.time[clears]) & (time - past.ready[event] <= LONGEST_WAIT_S)
    return is_cause


def as_recorded(plan: Plan, recorded: Plan) -> np.ndarray:
    """Whether each use is also in the records, rather than that of a new train or at a changed platform."""
    if plan is recorded:
        return np.ones(plan.uses.height, bool)
    event = rows(plan.uses, "event")
    same: Rows = plan.same[event]
    is_kept, at_platform = same >= 0, (plan.uses["kind"] == "platform").arg_true().to_numpy()
    now, then = plan.events["platform"], recorded.events["platform"]
    is_kept[at_platform] &= (
        now.gather(event[at_platform]).eq_missing(then.gather(same[at_platform].clip(0))).to_numpy()
    )
    return is_kept


def waits(plan: Plan, past: Past, walk_min: float) -> pl.DataFrame:
    """The rows of `traffic.Waits` with their `event`, but with `latest` and `gives_up` as delays.

    A connection that a change cuts to less than `walk_min` is no longer held.
    """
    event, arrival = rows(plan.waits, "event"), rows(plan.waits, "by_event")
    was, was_arrival = plan.same[event], plan.same[arrival]
    is_known = (was >= 0) & (was_arrival >= 0)
    separation_s = floats(plan.waits, pl.col("separation_s").round())
    limit_s = floats(plan.waits, pl.col("limit_s").fill_null(np.inf))
    in_vain_s = floats(plan.waits, pl.when(pl.col("in_vain_s") > 0).then("in_vain_s").otherwise(-np.inf))
    gap_s, delay_s = past.time[was] - past.time[was_arrival], (past.time - past.planned)[was]
    caused = is_known & (past.cause[was] == was_arrival)
    left_first = is_known & (gap_s < CLOSEST_SHARE * separation_s)
    needed_s = past.time[was_arrival] + separation_s - past.planned[was]
    gave_up = is_known & (gap_s < separation_s) & (needed_s > limit_s) & (left_first | ~caused)
    # If the feeder was late only because it was held up, the train may have waited for it until it left, so
    # the limit is cut to the delay with which it left.
    looked_in_time = past.alone[was_arrival] + separation_s - past.planned[was] <= limit_s
    limit_s = np.where(gave_up & looked_in_time, np.minimum(limit_s, delay_s), limit_s)
    waited = caused & ~gave_up & (gap_s >= 0)
    caused = waited | (caused & gave_up)
    holds = draws(plan, event, arrival) < floats(plan.waits, "holds_share")
    allowed_s, allowed_then_s = (
        plan.planned[event] - plan.planned[arrival],
        past.planned[was] - past.planned[was_arrival],
    )
    is_broken = is_known & (allowed_s < allowed_then_s.clip(max=60 * walk_min))
    is_broken &= (plan.waits["kind"] == "connection").to_numpy()
    columns = {
        "event": event,
        "arrival": arrival,
        "gap_s": np.where(
            waited, gap_s, np.where(is_known & ~gave_up, np.minimum(gap_s, separation_s), separation_s)
        ),
        "latest": np.where(waited, np.maximum(limit_s, delay_s), limit_s),
        "gives_up": np.where(
            caused & gave_up,
            delay_s,
            np.where(is_known & (gave_up | (delay_s < needed_s)), np.minimum(in_vain_s, delay_s), in_vain_s),
        ),
        "kind": kind_numbers(plan.waits),
        "caused": caused,
    }
    return pl.DataFrame(columns).filter(pl.Series(~is_broken & (caused | (holds & (gave_up | ~left_first)))))
