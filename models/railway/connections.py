"""The connections in a timetable. Nothing here looks at an actual time.

`feeder` and `departure` are row numbers in the calls. A run's `pattern` is the first run with the same stops.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from knockon._models.records.batches import by_stations
from knockon._models.records.calls import along_run, first_run_like
from knockon._models.stats.groups import in_order, key_of, stacked

OUTSIDE = -1
"""The place number that stands for whatever lies before a run's first recorded stop or after its last."""
ARRIVALS_AT_ONCE = 100_000

_place, _time = pl.col("place"), pl.col("time")


class Changing(NamedTuple):
    """What makes an arrival and a departure a connection. The times are the `[connection]` settings."""

    walk_min: float
    window_min: float
    sides: pl.DataFrame
    """`same_sides` of the days of learning, so that a day's connections do not depend on its batch."""


def find_connections(
    calls: pl.DataFrame, walk_min: float, window_min: float, sides: pl.DataFrame | None = None
) -> pl.DataFrame:
    """One row per connection from an analysed arrival to a departure, in the order of the departures.

    `sides` are the `same_sides` of a longer period. Without them, those of these calls are used.
    """
    return _station_by_station(calls, (walk_min, window_min), sides, with_next_train=True)


def find_transfers(
    calls: pl.DataFrame, walk_min: float, window_min: float, sides: pl.DataFrame | None = None
) -> pl.DataFrame:
    """The same as `find_connections`, but without the time to the next train, which doubles the work."""
    return _station_by_station(calls, (walk_min, window_min), sides, with_next_train=False)


def same_sides(calls: pl.DataFrame) -> pl.DataFrame:
    """The stops that lie on the same side of a `station`: some train reaches `beyond` by way of `via`.

    For example, an express comes to C straight from A, and a stopping train leaves C for B and then A. The
    stopping train goes back the way the express came, so the two are no connection. The topology cannot
    decide this, because two trains may share their first section and then part.
    """
    patterns = _patterns(_stops(calls))
    sides = _same_sides(_stop_pairs(patterns, patterns["place"].unique()))
    return sides.select(pl.all().cast(pl.UInt32).cat.to(pl.Categorical))


def _station_by_station(
    calls: pl.DataFrame, window_min: tuple[float, float], sides: pl.DataFrame | None, with_next_train: bool
) -> pl.DataFrame:
    stops = _stops(calls)
    patterns = _patterns(stops)
    if not stops["analysed"].all():
        stops = stops.filter(_place.is_in(_place.filter("analysed").unique().implode()))
    known = None if sides is None else sides.select(_numbered(name) for name in sides.columns)

    def at_stations(here: pl.DataFrame) -> pl.DataFrame:
        is_needed = with_next_train or known is None
        stop_pairs = _stop_pairs(patterns if is_needed else patterns.clear(), here["place"].unique())
        pairs = _transfers(here, _same_sides(stop_pairs) if known is None else known, *window_min)
        if not with_next_train:
            return pairs
        departures = here.filter(pl.col("planned_departure").is_not_null())
        connecting = departures.filter(pl.col("row").is_in(pairs["departure"].implode()))
        return pairs.join(_with_next_train(connecting, departures, stop_pairs), on="departure")

    pairs = stacked(at_stations(here) for _, here in by_stations(stops))
    return pairs[in_order(pairs["departure"], pairs["feeder"])]


def _patterns(stops: pl.DataFrame) -> pl.DataFrame:
    return stops.filter(pl.col("run") == pl.col("pattern"))


def _transfers(stops: pl.DataFrame, sides: pl.DataFrame, walk_min: float, window_min: float) -> pl.DataFrame:
    arrivals = stops.filter("analysed", pl.col("planned_arrival").is_not_null())
    departures = stops.filter(pl.col("planned_departure").is_not_null())
    window_s = round(60 * walk_min), round(60 * window_min)
    either_way = key_of("station", "via", "beyond").append(key_of("station", "beyond", "via"))
    same_side = sides.select(either_way).to_series().implode()
    return pl.concat(
        pairs.filter(~key_of("place", "before", "after").is_in(same_side))
        .filter(key_of("feeder", "service", "after").is_first_distinct())
        .select("feeder", "departure", "transfer_s", way_unknown=pl.max_horizontal("before", "after") < 0)
        for pairs in _within_window(
            arrivals.filter(pl.col("train").is_first_distinct()), departures, window_s
        )
    )


def _stops(calls: pl.DataFrame) -> pl.DataFrame:
    """The calls at which trains stop, with the places `before` and `after` each, and the run's `pattern`."""
    before, after, departure = pl.col("before"), pl.col("after"), pl.col("planned_departure")
    # A run seen at only one station gets a made-up neighbour per line, so that different lines connect.
    alone = before.is_null() & after.is_null()
    unknown = pl.when(alone).then(OUTSIDE - 1 - pl.col("line")).otherwise(OUTSIDE)
    earlier, later = along_run("place", 1), along_run("place", -1)
    # Before its first stop and after its last, a run is empty stock. A run with just one stop is not:
    # the records then cover only a part of it.
    comes_empty = before.is_not_null() & earlier.is_null() & later.is_not_null()
    leaves_empty = after.is_not_null() & later.is_null() & earlier.is_not_null()
    # Some timetables give a short stop only its departure.
    arrival = pl.col("planned_arrival").fill_null(pl.when(earlier.is_not_null()).then(departure))
    stops = (
        calls.with_row_index("row")
        .select(
            *["row", "station", "run", "train", "analysed", "passes", "planned_arrival", "planned_departure"],
            place=_numbered("station"),
            line=_numbered("line"),
            service=key_of("line", "direction"),
        )
        .with_columns(before=earlier, after=later)
        .filter(~pl.col("passes"))
        .with_columns(
            planned_arrival=pl.when(~comes_empty).then(arrival),
            planned_departure=pl.when(~leaves_empty).then(departure),
            before=pl.coalesce(earlier, before, unknown),
            after=pl.coalesce(later, after, unknown),
        )
    )
    sizes = stops["run"].rle().struct.field("len").to_numpy()
    ends = np.repeat(np.cumsum(sizes, dtype=np.int32), sizes)
    stops_ahead = ends - np.arange(1, stops.height + 1, dtype=np.int32)
    return stops.drop("line", "passes").with_columns(
        position=np.repeat(sizes, sizes).astype(np.int32) - 1 - stops_ahead,
        stops_ahead=stops_ahead,
        pattern=first_run_like(stops, "place").astype(np.uint32),
    )


def _numbered(column: str) -> pl.Expr:
    return pl.col(column).to_physical().cast(pl.Int32).fill_null(0)


def _stop_pairs(patterns: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """Pair each stop of a pattern at these places with every `other` stop of it, `steps` stops later."""
    others = patterns.select("pattern", other=_place, other_position="position")
    return (
        patterns.select("pattern", "position", "place", "before", "after")
        .filter(_place.is_in(places.implode()))
        .join(others, on="pattern")
        .with_columns(steps=pl.col("other_position") - pl.col("position"))
        .filter(pl.col("steps") != 0)
    )


def _same_sides(stop_pairs: pl.DataFrame) -> pl.DataFrame:
    """As `same_sides`, with the stations as numbers."""
    via = pl.when(pl.col("steps") > 0).then("after").otherwise("before")
    sides = stop_pairs.select(station="place", via=via, beyond="other")
    return sides.filter(key_of(*sides.columns).is_first_distinct())


def _within_window(
    arrivals: pl.DataFrame, departures: pl.DataFrame, window_s: tuple[int, int]
) -> Iterator[pl.DataFrame]:
    """Pair each arrival with the other trains' departures within the window, a chunk of arrivals at a time.

    A departure is left out if its next stop is the arriving train's previous stop or next stop.
    """

    def sort_key(event: str) -> pl.Expr:  # Place and time in one number; 2**34 s is over 500 years.
        return (_place.cast(pl.Int64) * 2**34 + pl.col(f"planned_{event}")).alias("sort_key")

    leaving = departures.select(sort_key("departure"), "row", "run", "train", "after", "service")
    leaving = leaving[in_order(departures["place"], departures["planned_departure"])]
    coming = arrivals.select(sort_key("arrival"), "row", "run", "train", "place", "before", "after")
    coming = coming[in_order(arrivals["place"], arrivals["planned_arrival"])]
    for first in range(0, max(1, coming.height), ARRIVALS_AT_ONCE):
        yield _paired(coming.slice(first, ARRIVALS_AT_ONCE), leaving, window_s)


def _paired(coming: pl.DataFrame, leaving: pl.DataFrame, window_s: tuple[int, int]) -> pl.DataFrame:
    sort_key, arrived = leaving["sort_key"].to_numpy(), coming["sort_key"].to_numpy()
    first = np.searchsorted(sort_key, arrived + window_s[0])
    counts = np.searchsorted(sort_key, arrived + window_s[1], side="right") - first
    arrival = np.repeat(np.arange(len(counts)), counts)
    departure = np.arange(len(arrival)) + (first - np.cumsum(counts) + counts)[arrival]
    feeder, train = coming[arrival], leaving[departure]
    goes_along = (feeder["after"] == train["after"]) & (train["after"] != OUTSIDE)
    return pl.DataFrame(
        {
            "feeder": feeder["row"],
            "departure": train["row"],
            "transfer_s": (train["sort_key"] - feeder["sort_key"]).cast(pl.Int32),
            **feeder.select("place", "before").to_dict(),
            **train.select("after", "service").to_dict(),
        }
    ).filter(
        feeder["run"] != train["run"],
        feeder["train"] != train["train"],
        feeder["before"] != train["after"],
        ~goes_along,
    )


def _with_next_train(
    connecting: pl.DataFrame, departures: pl.DataFrame, stop_pairs: pl.DataFrame
) -> pl.DataFrame:
    """Add `next_train_s`: how long a passenger who misses each connecting departure waits for the next train.

    The next train is the first that also calls at the stop halfway along the rest of the missed train's run.
    Where the records show no further stop, it is the next train of the same line and direction.
    """
    stop, steps = ["pattern", "position"], ((pl.col("stops_ahead") + 1) // 2).alias("steps")
    ahead = stop_pairs.filter(pl.col("steps") > 0).select(*stop, "place", "steps", target=pl.col("other"))
    connecting = connecting.with_columns(steps).join(ahead, on=[*stop, "place", "steps"], how="left")
    wanted = ahead.join(connecting.select("place", "target").unique(), on=["place", "target"])
    serving = departures.select(*stop, "planned_departure").join(wanted, on=stop)

    def next_of(trains: pl.DataFrame, later: pl.DataFrame, key: str) -> pl.DataFrame:
        later = later.select("place", key, time="planned_departure").sort("time")
        return (
            trains.sort("planned_departure")
            .join_asof(
                later,
                left_on="planned_departure",
                right_on="time",
                by=["place", key],
                strategy="forward",
                allow_exact_matches=False,
                check_sortedness=False,
            )
            .select("stops_ahead", departure="row", next_train_s=_time - pl.col("planned_departure"))
        )

    is_last = pl.col("stops_ahead") == 0
    return pl.concat(
        [
            next_of(connecting.filter(~is_last), serving, "target"),
            next_of(connecting.filter(is_last), departures.filter(is_last), "service"),
        ]
    )
