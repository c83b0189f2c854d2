"""Which sections hold one train at a time: those where trains never meet, though by chance they would."""

import numpy as np
import polars as pl

from knockon._models.knock_on.events import Floats, rows
from knockon._models.knock_on.links import SPAN
from knockon._models.knock_on.placebo import Worlds, excess_z
from knockon._models.knock_on.uses import SECTION, both_ways, traversals

# Two trains have met if they shared a section for longer than this: less may be an error of the records.
MEETING_S = 30
# Faulty times put some meets on any track. Single track has at most this share of the placebo's.
SINGLE_SHARE = 0.25
# Double track has at least this share of them, and at least this many.
DOUBLE_SHARE, FEWEST_MEETS = 0.5, 3
# The standard errors by which meets must fall short. A wrong yes costs little, as blame has its own control.
SINGLE_Z = 2.0


def learn_tracks(events: pl.DataFrame, worlds: Worlds, turns: pl.DataFrame) -> pl.DataFrame:
    """`track`, `meets` and `placebo_meets` per section and direction, for `opposing` trains and as a `block`.

    Estimated times are used only where the recorded ones leave the answer open.
    """
    blocks, found = traversals(events), []
    # A train cannot meet its own stock, whatever the track.
    stock = turns.select("event", stock=pl.col("by_event") - 1)
    blocks = blocks.join(stock, on="event", how="left", maintain_order="left")
    onward = turns.select(release="by_event", onward="event").unique("release", keep="first")
    blocks = blocks.join(onward, on="release", how="left", maintain_order="left")
    for uses in (both_ways(blocks), blocks):
        verdicts = _verdicts(uses.filter("recorded"), worlds)
        settled = verdicts.filter(pl.col("track") != "unknown")
        still_open = uses.filter(~pl.col("resource").is_in(settled["resource"].implode()))
        verdicts = pl.concat([settled, _verdicts(still_open, worlds)])
        sections = uses.unique(["resource", "side"], maintain_order=True)
        found.append(sections.select("situation", *SECTION, "resource").join(verdicts, on="resource"))
    return pl.concat(found).drop("resource")


def _verdicts(uses: pl.DataFrame, worlds: Worlds) -> pl.DataFrame:
    resources, index = np.unique(rows(uses, "resource"), return_inverse=True)
    # Each meet is seen from both of its trains.
    real, *placebos = (
        np.bincount(index, _meets(uses, worlds.times[0], times), len(resources)) / 2 for times in worlds.times
    )
    placebo = np.mean(placebos, axis=0)
    is_single = (real <= SINGLE_SHARE * placebo) & (excess_z(real, placebo, worlds.draws) <= -SINGLE_Z)
    is_double = real >= np.maximum(FEWEST_MEETS, DOUBLE_SHARE * placebo)
    track = np.select([is_single, is_double], ["single", "double"], "unknown")
    columns = {"resource": resources, "track": track, "meets": real.round(), "placebo_meets": placebo}
    return pl.DataFrame(columns, schema_overrides={"track": pl.String, "meets": pl.Int64})


def _meets(uses: pl.DataFrame, own: Floats, others: Floats) -> Floats:
    """How many other trains each one shares its section with."""
    event, release, lane, side = (rows(uses, name) for name in ("event", "release", "resource", "side"))
    start, end = ((3 * lane - side) * SPAN + own[at] for at in (event, release))
    their_start, their_end = ((3 * lane + side) * SPAN + others[at] for at in (event, release))
    known = ~np.isnan(their_start + their_end)
    came = np.searchsorted(np.sort(their_start[known]), end - MEETING_S)
    gone = np.searchsorted(np.sort(their_end[known]), start + MEETING_S, side="right")
    itself = np.zeros(len(event), np.int64)
    for same_stock in ("event", "stock", "onward"):
        use = np.searchsorted(event, rows(uses, same_stock)).clip(0, len(event) - 1)
        overlaps = (their_start[use] < end - MEETING_S) & (their_end[use] > start + MEETING_S)
        itself += overlaps & (event[use] == rows(uses, same_stock))
    return np.where(np.isnan(start + end), 0.0, np.maximum(came - gone - itself, 0))


def possibly_single(tracks: pl.DataFrame) -> pl.DataFrame:
    """The sections on which opposing trains hardly meet, but would too seldom do so by chance to tell."""
    hardly_meet = pl.col("meets") <= SINGLE_SHARE * pl.col("placebo_meets")
    is_open = (pl.col("situation") == "opposing") & (pl.col("track") == "unknown") & hardly_meet
    return tracks.filter(is_open).select("situation", *SECTION)


def with_single(tracks: pl.DataFrame, sections: pl.DataFrame) -> pl.DataFrame:
    """Marks these sections as single track, in both directions."""
    back = sections.with_columns(station="neighbour", neighbour="station")
    keys = ["situation", *SECTION]
    both = pl.concat([sections, back]).select(*keys, track=pl.lit("single")).unique()
    return tracks.update(both, on=keys)
