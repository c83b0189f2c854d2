"""One what-if, from the changes to the tables."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from knockon._models.papers.connection.options import Options as Transfers
from knockon._models.railway.uses import KINDS, SECTION
from knockon._models.stats.groups import in_order, is_first
from knockon._models.whatif.changes.editing import ChangeError, edited
from knockon._models.whatif.changes.file import Changes
from knockon._models.whatif.changes.listing import listed_like
from knockon._models.whatif.comparison import Measures, compared
from knockon._models.whatif.feasibility import NOTES_AT_MOST, problems
from knockon._models.whatif.replay.arrays import Links
from knockon._models.whatif.replay.borrowing import NOBODY, SAME_TRAIN, with_same_trains
from knockon._models.whatif.replay.connections import before_and_after, with_limit
from knockon._models.whatif.replay.order import under_policy
from knockon._models.whatif.replay.plan import Plan
from knockon._models.whatif.replay.replay import Replay, Result

# Where the number of arrivals changes by more than this share, totals mostly compare the amount of traffic.
UNLIKE_SHARE = 0.2


@dataclass(frozen=True)
class Answer:
    tables: dict[str, pl.DataFrame]
    before: Result
    after: Result


def what_if(
    replay: Replay,
    changes: Changes,
    transfers: Transfers,
    timetable: pl.DataFrame | None = None,
    precedence: pl.DataFrame | None = None,
) -> Answer:
    """Replay the recorded days with and without the changes, and compare the two.

    If `timetable` is given, it replaces the recorded one, and must already be moved onto the recorded days
    (see `changes.timetable`). `precedence` is needed only for the SMD policy.
    """
    replay.require_times()
    calls = replay.plan.calls if timetable is None else _tied_to_records(timetable, replay.plan)
    changed, days = _running(edited(calls, changes)), replay.plan.calls["service_date"].unique().sort()

    def control(plan: Plan, links: Links) -> Links:
        conflicts, waits = links
        for number, wait in enumerate(changes.wait, 1):
            waits = with_limit(waits, plan, wait, transfers, f"wait[{number}]")
        if changes.dispatch:
            conflicts = under_policy(conflicts, plan, changes.dispatch, precedence)
        return conflicts, waits

    def prepared() -> tuple[Plan, list[str], tuple[pl.DataFrame, pl.DataFrame]]:
        plan = replay.planned(changed)
        return (
            plan,
            problems(plan, replay.plan),
            before_and_after(replay.plan, plan, transfers),
        )

    def measured(result: Result, changing: pl.DataFrame) -> tuple[Result, Measures]:
        return result, Measures.of(result, changing, transfers, days)

    (plan, found, changing), _ = _side_by_side(prepared, lambda: replay.past)
    (before, was), (after, now) = _side_by_side(
        lambda: measured(replay.run(replay.plan), changing[0]),
        lambda: measured(replay.run(plan, control=partial(control, plan)), changing[1]),
    )
    tables = compared(was, now)
    notes = [
        *([] if timetable is None else _unlike_the_records(timetable, calls, replay.plan.calls)),
        *_new_platforms(calls, changes),
        *found,
        *_assumed_track(after, replay),
        *_caveats(after, tables["summary"]),
    ]
    tables |= {"borrowed": _borrowed(after), "notes": pl.DataFrame({"note": notes}, {"note": pl.String})}
    return Answer(tables, before, after)


def _side_by_side(*steps: Callable[[], Any]) -> list[Any]:
    """Run the steps in a thread each, and return their results in order."""
    with ThreadPoolExecutor(len(steps)) as threads:
        return list(threads.map(lambda step: step(), steps))


def _running(calls: pl.DataFrame) -> pl.DataFrame:
    if calls.is_empty():
        raise ChangeError("the changes leave no train to run")
    return calls


def _tied_to_records(timetable: pl.DataFrame, recorded: Plan) -> pl.DataFrame:
    """Match another timetable's trains to the recorded ones, and set their `origin`.

    A matched train is cancelled, diverted or sent to another platform as it was in that day's records.
    """
    if not timetable["station"].is_in(recorded.calls["station"].unique().implode()).any():
        theirs, ours = (
            ", ".join(calls["station"].unique().sort().head(3)) for calls in (timetable, recorded.calls)
        )
        raise ChangeError(
            f"the timetable shares no station with the records: it has {theirs}, and they have {ours}"
        )
    calls = with_same_trains(listed_like(recorded.calls, timetable), recorded.hops)
    # Of coupled portions the first leads, so the runs must come in the records' order.
    calls = calls[in_order(calls["service_date"], calls["origin"])]
    calls = calls.with_columns(run=pl.col("run").rle_id(), leads=is_first(calls["train"]))
    fate = ["cancelled", "diverted", "arrives", "departs", "leads"]
    then = recorded.calls.select(*fate, "platform", "held_platform")[calls["origin"].cast(pl.UInt32)]
    platform = pl.coalesce("platform", then["platform"])
    return calls.with_columns(
        *(then[name].fill_null(calls[name]) for name in fate),
        platform=platform,
        held_platform=pl.when(platform.eq_missing(then["platform"]))
        .then(then["held_platform"])
        .otherwise(platform),
    )


def _unlike_the_records(timetable: pl.DataFrame, kept: pl.DataFrame, recorded: pl.DataFrame) -> list[str]:
    notes = []
    if share := 1 - kept["run"].n_unique() / timetable["run"].n_unique():
        notes.append(f"{share:.1%} of the timetable's trains stop at no recorded station, and are left out.")
    was, now = (int(calls["passes"].sum()) for calls in (recorded, kept))
    if now < (1 - UNLIKE_SHARE) * was:
        notes.append(
            f"Trains pass a station {now:,} times in the timetable and {was:,} times in the records. "
            "If it only fails to list them, it has too little knock-on."
        )
    if (share := kept["origin"].null_count() / kept.height) > UNLIKE_SHARE:
        notes.append(
            f"{share:.0%} of the calls borrow another train's losses, which alone tends to add delay. "
            "Compare variants of this timetable with each other, and not with the records."
        )
    return notes


def _new_platforms(calls: pl.DataFrame, changes: Changes) -> list[str]:
    notes = []
    for move in changes.platform:
        here = calls.filter(pl.col("station") == move.station)
        used = pl.concat([here["platform"], here["held_platform"]]).drop_nulls().unique().sort().to_list()
        if move.to not in used:
            others = f"trains use {', '.join(used)}" if used else "the records name no platforms there"
            notes.append(
                f"No train uses platform {move.to} at {move.station}; {others}. "
                "It is taken to exist and be free."
            )
    return notes


def _assumed_track(after: Result, replay: Replay) -> list[str]:
    crossings = after.plan.events.select(SECTION)[np.flatnonzero(after.kind == KINDS.index("crossing"))]
    sections = crossings.join(replay.assumed_single, on=SECTION, how="semi").cast(pl.String).unique()
    if not (names := sorted({"–".join(sorted(ends)) for ends in sections.rows()})):
        return []
    more = f" and {len(names) - NOTES_AT_MOST} more" if len(names) > NOTES_AT_MOST else ""
    return [
        f"Single track is assumed on {', '.join(names[:NOTES_AT_MOST])}{more}, where trains never meet. "
        "Set it right with [[rules.dependency]] if it is double."
    ]


def _caveats(after: Result, summary: pl.DataFrame) -> list[str]:
    notes = []
    if count := int((after.how == NOBODY).sum()):
        notes.append(
            f"No recorded train ran the sections of {count:,} of the {len(after.how):,} calls. "
            "These lose no time of their own, and their arrivals are not counted."
        )
    [(was, now)] = summary.filter(measure="arrivals").select("before", "after").rows()
    if abs(now - was) > UNLIKE_SHARE * was:
        notes.append(
            f"Arrivals per day go from {was:,.0f} to {now:,.0f}. "
            "Compare the mean and the share, not the totals."
        )
    return notes


def _borrowed(after: Result) -> pl.DataFrame:
    """The number and share of the calls by where their losses come from. Empty if none had to borrow."""
    counts = after.how.rename("losses_from").value_counts(name="calls").sort("losses_from")
    counts = counts.with_columns(
        pl.col("losses_from").cast(pl.String), share=pl.col("calls") / len(after.how)
    )
    return counts.clear() if (after.how == SAME_TRAIN).all() else counts
