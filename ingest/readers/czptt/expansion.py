"""From runs and their days to calls."""

from collections.abc import Iterator, Sequence

import polars as pl

from knockon._ingest.readers.czptt.messages import ZONE, Point
from knockon._ingest.readers.czptt.timetable import Run

CHUNK_ROWS = 500_000

_TYPES: dict[str, type[pl.DataType]] = {"arrival_s": pl.Int64, "departure_s": pl.Int64}
_TYPES |= dict.fromkeys(["passes", "does_not_wait", "goes_on_by_bus"], pl.Boolean)


def is_timed(point: Point) -> bool:
    return point.arrival_s is not None or point.departure_s is not None


def calls(runs: Sequence[Run]) -> Iterator[pl.DataFrame]:
    """In the staged shape and in order of days, some days at a time."""
    if not runs:
        return
    schema = {"run": pl.Int64, "run_id": pl.String, "stop_sequence": pl.Int32}
    schema |= {name: _TYPES.get(name, pl.String) for name in Point._fields}
    rows = [
        (number, run.id, place, *point)
        for number, run in enumerate(runs)
        for place, point in enumerate(filter(is_timed, run.points), 1)
    ]
    points = pl.DataFrame(rows, schema=schema, orient="row").drop("name", "goes_on_by_bus")
    sized = [(day, number, len(run.points)) for number, run in enumerate(runs) for day in run.days]
    days = pl.DataFrame(sized, schema=["service_date", "run", "size"], orient="row").sort(
        "service_date", "run"
    )
    days = days.with_columns(chunk=pl.col("size").cum_sum() // CHUNK_ROWS)
    for chunk in days.partition_by("chunk"):
        yield _timed(chunk.select("service_date", "run").join(points, on="run", maintain_order="left_right"))


def _timed(points: pl.DataFrame) -> pl.DataFrame:
    planned = pl.coalesce("planned_arrival", "planned_departure")
    return (
        points.with_columns(planned_arrival=_instant("arrival_s"), planned_departure=_instant("departure_s"))
        .with_columns(utc_offset_s=planned.dt.replace_time_zone(None).dt.epoch("s") - planned.dt.epoch("s"))
        .drop("run", "arrival_s", "departure_s")
    )


def _instant(seconds: str) -> pl.Expr:
    """A time in the hour that March skips becomes 03:00, which keeps a run in order."""
    clock = pl.col("service_date").cast(pl.Datetime("us")) + pl.duration(seconds=seconds)
    next_hour = clock.dt.truncate("1h") + pl.duration(hours=1)
    return pl.coalesce(
        time.dt.replace_time_zone(ZONE, ambiguous="earliest", non_existent="null")
        for time in (clock, next_hour)
    )
