"""Finding the sections that hold one train at a time, by counting meets.

Two trains meet if both are on a section at once. Placebo trains ignore each other, so they meet on any track.
A section is single track if real trains meet there far less often than placebo trains do. The same test on
trains of one direction finds the sections that are a single block.
"""

import numpy as np
import polars as pl

from knockon._models.hindrance.learn.links import in_planned_order
from knockon._models.hindrance.learn.placebo import Worlds, excess_z
from knockon._models.railway.uses import SECTION, both_ways, traversals
from knockon._models.stats.arrays import SPAN, floats, rows

# Two trains have met if they shared a section for longer than this: less may be an error of the records.
MEETING_S = 30
# Faulty times put a few meets on any track, so single track may have up to this share of the placebo's meets.
SINGLE_SHARE = 0.25
# Double track needs at least this share of the placebo's meets, and at least this many meets.
DOUBLE_SHARE, FEWEST_MEETS = 0.5, 3
# The standard errors by which the meets must fall short of the placebo's. The bar is low because a false
# single track costs little: blame is checked against the placebo again.
SINGLE_Z = 2.0


def learn_tracks(events: pl.DataFrame, worlds: Worlds, turns: pl.DataFrame) -> pl.DataFrame:
    """Classify each section and direction, once for `opposing` trains and once as a `block`.

    The result has `track` (single, double or unknown), `meets` and `placebo_meets`. Estimated times are used
    only for opposing trains, and only where the recorded times leave the track unknown.
    """
    blocks, planned = traversals(events), floats(events, "planned")

    def learnt(uses: pl.DataFrame) -> pl.DataFrame:
        uses = in_planned_order(uses, planned)
        verdicts = _verdicts(uses.filter("recorded"), worlds, turns)
        settled = verdicts.filter(pl.col("track") != "unknown")["resource"]
        estimated = uses.filter(~pl.col("recorded"), pl.col("side") != 0)["resource"].unique()
        still_open = uses.filter(pl.col("resource").is_in(np.setdiff1d(estimated, settled).tolist()))
        verdicts = pl.concat([_verdicts(still_open, worlds, turns), verdicts]).unique(
            "resource", keep="first"
        )
        sections = uses.filter(((3 * pl.col("resource") + pl.col("side")).diff() != 0).fill_null(True))
        return sections.select("situation", *SECTION, "resource").join(verdicts, on="resource")

    return pl.concat([learnt(both_ways(blocks)), learnt(blocks)]).drop("resource")


def _verdicts(uses: pl.DataFrame, worlds: Worlds, turns: pl.DataFrame) -> pl.DataFrame:
    """Count the meets on each resource in the records and the placebos, and classify its track.

    A train's overlap with itself, or with the train that it turns into or from, is not a meet.
    """
    event, release, lane, side = (rows(uses, name) for name in ("event", "release", "resource", "side"))
    numbered = uses.select("event", "release").with_row_index("use")
    turned = turns.join(numbered.select("event", leaves="use"), on="event")
    turned = turned.join(numbered.select(by_event="release", comes="use"), on="by_event")
    comes, leaves, each = rows(turned, "comes"), rows(turned, "leaves"), np.arange(uses.height)
    same, stock = np.concatenate([each, comes, leaves]), np.concatenate([each, leaves, comes])
    start, end = ((3 * lane - side) * SPAN + worlds.times[0][at] for at in (event, release))
    start, end, counts = start + MEETING_S, end - MEETING_S, []
    for times in worlds.times:
        their_start, their_end = ((3 * lane + side) * SPAN + times[at] for at in (event, release))
        known = ~np.isnan(their_start + their_end)
        came = np.searchsorted(np.sort(their_start[known]), end)
        gone = np.searchsorted(np.sort(their_end[known]), start, side="right")
        itself = np.bincount(
            same, (their_start[stock] < end[same]) & (their_end[stock] > start[same]), len(each)
        )
        meets = np.where(np.isnan(start + end), 0.0, np.maximum(came - gone - itself, 0))
        counts.append(np.bincount(lane, meets) / 2)  # Each meet is seen from both of its trains.
    resources = np.flatnonzero(np.bincount(lane))
    real, placebo = counts[0][resources], np.mean(counts[1:], axis=0)[resources]
    is_single = (real <= SINGLE_SHARE * placebo) & (excess_z(real, placebo, worlds.draws) <= -SINGLE_Z)
    is_double = real >= np.maximum(FEWEST_MEETS, DOUBLE_SHARE * placebo)
    track = np.select([is_single, is_double], ["single", "double"], "unknown")
    columns = {"resource": resources, "track": track, "meets": real.round(), "placebo_meets": placebo}
    return pl.DataFrame(columns, schema_overrides={"track": pl.String, "meets": pl.Int64})


def possibly_single(tracks: pl.DataFrame) -> pl.DataFrame:
    """The sections of unknown track where opposing trains hardly meet.

    They may be single track, but the placebo has too few meets there for the difference to be significant.
    """
    hardly_meet = pl.col("meets") <= SINGLE_SHARE * pl.col("placebo_meets")
    is_open = (pl.col("situation") == "opposing") & (pl.col("track") == "unknown") & hardly_meet
    return tracks.filter(is_open).select("situation", *SECTION)


def with_single(tracks: pl.DataFrame, sections: pl.DataFrame) -> pl.DataFrame:
    """Marks these sections as single track, in both directions."""
    back = sections.with_columns(station="neighbour", neighbour="station")
    keys = ["situation", *SECTION]
    both = pl.concat([sections, back]).select(*keys, track=pl.lit("single")).unique()
    return tracks.update(both, on=keys)
