"""What a changed timetable asks for that cannot be done even if every train is on time."""

import numpy as np
import polars as pl

from knockon._models.stats.arrays import floats, rows
from knockon._models.stats.groups import Rows, key_of
from knockon._models.whatif.replay.links import as_recorded
from knockon._models.whatif.replay.pairs import Pairs
from knockon._models.whatif.replay.plan import Plan, is_turn

NOTES_AT_MOST = 10  # The most frequent clashes are named, and the others counted.

_EVENTS = {
    "platform": "after {} leaves the platform",
    "headway": "behind {}",
    "crossing": "after {} comes off the single track",
    "turn": "after its stock arrives as {}",
    "connection": "after its feeder {} arrives",
}


def clashes(plan: Plan, recorded: Plan) -> pl.DataFrame:
    """The pairs that are planned closer than their separation, and closer than they were."""
    is_old, is_moved = (
        as_recorded(plan, recorded),
        (plan.same < 0) | (plan.planned != recorded.planned[plan.same]),
    )
    is_changed = ~is_old | plan.uses_at(np.isin(plan.run, plan.run[is_moved], kind="table"))

    def too_close(pairs: Pairs) -> pl.DataFrame:
        is_behind = plan.planned[pairs.rival] <= plan.planned[pairs.decides]
        was_behind = recorded.planned[plan.same[pairs.rival]] <= recorded.planned[plan.same[pairs.decides]]
        separation_s = pairs.separation_s(plan)
        return pl.DataFrame(
            {
                "event": pairs.event,
                "by_event": pairs.clears,
                "separation_s": separation_s,
                "is_old": is_old[pairs.use] & is_old[pairs.other] & was_behind,
                "kind": plan.uses["kind"].gather(pairs.use),
            }
        ).filter(is_behind & (plan.planned[pairs.event] - plan.planned[pairs.clears] < separation_s))

    tracks = pl.concat(
        map(too_close, Pairs.near(plan, plan.planned, plan.planned, among=plan.sharing_with(is_changed)))
    )
    waits = plan.waits.with_columns(is_old=_both_recorded(plan))
    waits = waits.select(tracks.columns).cast(tracks.schema)
    found = pl.concat([tracks, waits])
    event, by_event = rows(found, "event"), rows(found, "by_event")
    gap_s = plan.planned[event] - plan.planned[by_event]
    old_gap_s = recorded.planned[plan.same[event]] - recorded.planned[plan.same[by_event]]
    is_worse = ~found["is_old"].to_numpy() | (gap_s < old_gap_s)
    return found.with_columns(gap_s=gap_s).filter(
        pl.Series(is_worse & (gap_s < floats(found, "separation_s")))
    )


def split_turns(plan: Plan, recorded: Plan) -> pl.DataFrame:
    """The turns that now come in at one platform and leave from another."""
    turns = plan.waits.filter(is_turn, _both_recorded(plan))

    def is_split(events: pl.DataFrame, event: Rows, by_event: Rows) -> pl.Series:
        return events["platform"].gather(event) != events["platform"].gather(by_event)

    event, by_event = rows(turns, "event"), rows(turns, "by_event")
    was_split = is_split(recorded.events, plan.same[event], plan.same[by_event])
    return turns.filter(is_split(plan.events, event, by_event) & ~was_split)


def without_stock(plan: Plan, recorded: Plan) -> pl.DataFrame:
    """The recorded turns whose departure is still made, with no train that brings its stock."""
    has_none = np.zeros(recorded.events.height + 1, bool)  # The last entry takes the -1 of new events.
    has_none[plan.same] = True
    has_none[plan.same[rows(plan.waits.filter(is_turn), "event")]] = False
    turns = recorded.waits.filter(is_turn)
    turns = turns.filter(pl.Series(has_none[rows(turns, "event")]))
    train_here = key_of("service_date", "train_number", "station")
    feeders = recorded.calls[recorded.events["call"].gather(turns["by_event"])].select(train_here).to_series()
    return turns.filter(~feeders.is_in(plan.calls.select(train_here).to_series().implode()))


def _both_recorded(plan: Plan) -> pl.Series:
    """For each of the plan's waits, whether both trains are in the records."""
    event, by_event = (plan.same[rows(plan.waits, name)] for name in ("event", "by_event"))
    return pl.Series((event >= 0) & (by_event >= 0))


def problems(plan: Plan, recorded: Plan) -> list[str]:
    """Warnings about clashes, split turns and missing stock, as sentences.

    The replay runs such a plan all the same, and the delay that results is part of the answer.
    """
    found = _named(plan, clashes(plan, recorded), pl.col("gap_s", "separation_s").first())
    notes = [
        f"The plan cannot be kept at {row['station']}: {row['train']} is planned {row['gap_s'] / 60:.3g} min "
        f"{_EVENTS[row['kind']].format(row['by_train'])}, "
        f"and needs {row['separation_s'] / 60:.2g} min{row['often']}."
        for row in found.head(NOTES_AT_MOST).iter_rows(named=True)
    ]
    if found.height > NOTES_AT_MOST:
        notes.append(f"The plan cannot be kept for {found.height - NOTES_AT_MOST:,} more pairs of lines.")
    notes += [
        f"At {row['station']}, {row['by_train']} turns into {row['train']} but is now at another platform"
        f"{row['often']}. The shunting between them is not modelled."
        for row in _named(plan, split_turns(plan, recorded)).head(NOTES_AT_MOST).iter_rows(named=True)
    ]
    return notes + [
        f"At {row['station']}, {row['train']} takes its stock from {row['by_train']}, which no longer runs"
        f"{row['often']}. It is replayed as if other stock stood ready."
        for row in _named(recorded, without_stock(plan, recorded)).head(NOTES_AT_MOST).iter_rows(named=True)
    ]


def _named(plan: Plan, pairs: pl.DataFrame, *more: pl.Expr) -> pl.DataFrame:
    """One example per place, kind and two lines, the most frequent first."""
    calls, call = plan.calls.select("line", "train_number"), plan.events["call"]
    named = pl.format("train {} (line {})", "train_number", pl.col("line").fill_null("unknown")).alias(
        "train"
    )
    own, other = (calls[call.gather(pairs[name])].select("line", named) for name in ("event", "by_event"))
    station = plan.events.select(pl.col("station").cast(pl.String))[pairs["event"]]
    found = pl.concat(
        [pairs.select(pl.exclude("station", "line", "by_line")), station, own, other.rename("by_{}".format)],
        how="horizontal",
    )
    days = max(1, plan.calls["service_date"].n_unique())
    return (
        found.sort("event", "by_event")
        .group_by("station", "kind", "line", "by_line", maintain_order=True)
        .agg(pl.col("train", "by_train").first(), *more, count=pl.col("event").n_unique())
        .sort("count", descending=True, maintain_order=True)
        .with_columns(
            often=pl.format(
                " ({} a day like this)",
                (pl.col("count") / days).round_sig_figs(2).cast(pl.String).str.strip_suffix(".0"),
            )
        )
    )
