"""The pairs of planned trains of which one depends on the other, as the timetable model takes them."""

import polars as pl

from knockon._models.groups import key_of
from knockon._models.knock_on.dependencies import Dependencies
from knockon._models.knock_on.events import events_of
from knockon._models.knock_on.prediction.record import row
from knockon._models.railway.passages import Railway
from knockon._models.timetable.neighbours import neighbours

PLACES = (2, 1, -1, -2)
"""Places in the planned order at which a train can be in the way. The third before it hardly ever is."""
TOO_TIGHT_SCALE = 4
"""A plan that cannot be kept often means that the two do not depend on each other after all. Scaling this
trait lets the calibration learn that from a few pairs."""
ALWAYS_S = 24 * 3600
"""A train waits for its stock however late that is, as if the stock had held its way for this long."""


def meetings_of(
    timetable: pl.DataFrame, railway: Railway, dependencies: Dependencies
) -> tuple[pl.DataFrame, pl.Series]:
    """The meetings, and the rows that can be held up at all.

    Two trains may meet at several places between two calls. Only the tightest of each kind is kept.
    """
    events = events_of(railway.passages(timetable))
    waits = dependencies.waits(events, timetable)
    found = pl.concat([_on_tracks(dependencies.uses(events, waits), events), _waiting(waits, events)])
    shows_at = events.select(row.gather(pl.col("booked_on"))).to_series()
    local = events["planned"] + timetable["utc_offset_s"].gather(events["call"])
    meetings = (
        found.select(
            pl.col("kind", "situation").cast(pl.String).cast(pl.Categorical),
            pl.col("after_start_s", "after_end_s", "buffer_s").round().cast(pl.Int32),
            row=shows_at.gather(found["event"]),
            other_row=shows_at.gather(found["other_event"]),
            end_row=shows_at.gather(found["end_event"]),
            other_run=events["run"].gather(found["end_event"]),
            place=events["station"].gather(found["event"]),
            trait_too_tight=(pl.col("buffer_s") < 0).cast(pl.Int8) * TOO_TIGHT_SCALE,
            trait_runs_through=~events["recorded"].gather(found["event"]),
            planned_minute=(local.gather(found["event"]) // 60 % 1440).cast(pl.Int16),
        )
        .filter(events["run"].gather(found["event"]) != pl.col("other_run"))
        .drop_nulls()
        .sort("buffer_s", maintain_order=True)
        .filter(key_of("row", "other_run", "kind").is_first_distinct())
    )
    return meetings.drop("other_run"), events.filter("recorded", "leads").select(row).to_series()


def _on_tracks(uses: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Trains queue in the order in which they come into each other's way, which is `since`."""
    time = events["planned"]
    uses = uses.with_columns(
        track="resource",
        start=time.gather(uses["since"]),
        wants=time.gather(uses["event"]),
        end=time.gather(uses["release"]) + pl.col("lingers_s"),
    )
    near = neighbours(uses, PLACES)
    own = uses.select("kind", "situation", "event", "side", "wants", "end", "separation_s")
    other = uses.select(
        other_event="since", end_event="release", other_side="side", other_wants="wants", other_end="end"
    )
    after_end_s = pl.col("wants") - pl.col("other_end") - pl.col("separation_s")
    before_s = pl.col("other_wants") - pl.col("end") - pl.col("separation_s")
    return (
        near.select("after_start_s")
        .hstack(own[near["hold"]])
        .hstack(other[near["other"]])
        .filter(pl.col("side") * pl.col("other_side") <= 0)
        .select(
            *["kind", "situation", "event", "other_event", "end_event"],
            after_start_s=pl.col("after_start_s").cast(pl.Float64),
            after_end_s=after_end_s,
            buffer_s=pl.when(pl.col("after_start_s") >= 0).then(after_end_s).otherwise(before_s),
        )
    )


def _waiting(waits: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """A feeder is in the way only from the moment at which waiting for it fits within the limit."""
    time = events["planned"]
    buffer_s = time.gather(waits["event"]) - time.gather(waits["by_event"]) - pl.col("separation_s")
    return waits.select(
        *["kind", "situation", "event"],
        other_event="by_event",
        end_event="by_event",
        after_start_s=buffer_s + pl.col("limit_s").fill_null(ALWAYS_S),
        after_end_s=buffer_s,
        buffer_s=buffer_s,
    )
