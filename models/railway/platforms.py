"""Which pieces of track a platform's name stands for, and which platform a train usually takes."""

import polars as pl

from knockon._models.records.calls import LINE
from knockon._models.stats.groups import grouped
from knockon._models.stats.intervals import most_common


def platform_tracks(platforms: pl.DataFrame) -> pl.DataFrame:
    """One row per `station`, `platform` and `track`.

    `4a` and `4b` are separate tracks, `4ab` is both, and `4` covers every part seen at its station.
    """
    name = pl.col("platform").cast(pl.String)
    parts = name.str.extract_groups(r"^(?<number>\d+)(?<letters>[a-f](?:[-/+]?[a-f])*)$")
    named = (
        grouped(platforms, ["station", "platform"])[1]
        .drop_nulls()
        .with_columns(
            number=parts.struct["number"].fill_null(name),
            letter=parts.struct["letters"].str.extract_all("[a-f]"),
        )
    )
    lettered = named.drop_nulls("letter").explode("letter")
    whole = named.filter(pl.col("letter").is_null()).drop("letter")
    whole = whole.join(lettered.drop("platform").unique(), on=["station", "number"], how="left")
    tracks = pl.concat([lettered, whole]).select(
        "station", "platform", track=pl.col("number") + pl.col("letter").fill_null("")
    )
    return tracks.sort(tracks.columns)


def tracks_of(calls: pl.DataFrame) -> pl.DataFrame:
    """`platform_tracks` of every platform that was planned or used."""
    _, used = grouped(calls, ["station", "platform", "held_platform"])
    return platform_tracks(pl.concat(used.select("station", platform=name) for name in used.columns[1:]))


def platform_routes(tracks: pl.DataFrame) -> pl.DataFrame:
    """Each platform's tracks as one list, `route`."""
    return tracks.group_by("station", "platform").agg(route="track")


def with_usual_platforms(calls: pl.DataFrame, past: pl.DataFrame) -> pl.DataFrame:
    """Fill in the missing planned platforms of calls or a timetable, and mark them as `platform_assumed`.

    The platform is the one that the train used most in `past`, the training period, or else the one that its
    line used most. Only past calls without a planned platform count, so a feed that has planned platforms is
    left as it is.
    """
    used = past.lazy().filter(pl.col("platform").is_null(), pl.col("held_platform").is_not_null(), "leads")
    uses = used.select(*LINE, "train_number", usual="held_platform").collect()
    if uses.is_empty():
        return calls.with_columns(platform_assumed=False)
    usual = [
        calls.select(keys).join(most_common(uses, keys, "usual"), on=keys, how="left", maintain_order="left")
        for keys in (["station", "train_number"], LINE)
    ]
    platform = pl.coalesce("platform", *(found["usual"] for found in usual))
    is_assumed = pl.col("platform").is_null() & platform.is_not_null()
    calls = calls.with_columns(platform=platform, platform_assumed=is_assumed)
    return calls.with_columns(pl.col("^held_platform$").fill_null(pl.col("platform")))
