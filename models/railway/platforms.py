"""Which pieces of track a platform's name stands for."""

import polars as pl


def platform_tracks(platforms: pl.DataFrame) -> pl.DataFrame:
    """One row per `station`, `platform` and `track`.

    `4a` and `4b` are separate tracks, `4ab` is both, and `4` covers every part seen at its station.
    """
    parts = pl.col("platform").str.extract_groups(r"^(?<number>\d+)(?<letters>[a-f](?:[-/+]?[a-f])*)$")
    named = (
        platforms.select("station", "platform")
        .drop_nulls()
        .unique()
        .with_columns(
            number=parts.struct["number"].fill_null(pl.col("platform")),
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
    both = (calls.select("station", platform=column).unique() for column in ("platform", "held_platform"))
    return platform_tracks(pl.concat(both))


def platform_routes(tracks: pl.DataFrame) -> pl.DataFrame:
    """Each platform's tracks as one list, `route`."""
    return tracks.group_by("station", "platform").agg(route="track")
