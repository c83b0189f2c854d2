"""Single track that the records cannot show, because no two trains ever need it at once."""

import polars as pl

from knockon._models.hindrance.learn.tracks import possibly_single
from knockon._models.railway.uses import SECTION


def probably_single(events: pl.DataFrame, tracks: pl.DataFrame) -> pl.DataFrame:
    """The sections of unknown track that the replay assumes to be single.

    A section qualifies if every line that uses it also touches known single track, and nowhere meets an
    opposing train on a section that is not single. An added train may be the first to need such a section at
    the same time as another, and would otherwise pass through it.
    """
    ways = events.lazy().filter("is_departure").select("line", *SECTION).unique().collect()
    opposing = tracks.filter(pl.col("situation") == "opposing")
    meeting = ways.join(opposing.filter(pl.col("meets") > 0, pl.col("track") != "single"), on=SECTION)
    touching = ways.join(opposing.filter(pl.col("track") == "single"), on="station")
    is_likely = pl.col("line").is_in(touching["line"].implode()) & ~pl.col("line").is_in(
        meeting["line"].implode()
    )
    likely = ways.group_by(SECTION).agg(is_likely=is_likely.fill_null(False).all()).filter("is_likely")
    return possibly_single(tracks).join(likely, on=SECTION, how="semi")
