"""Convert a clone of Matrixon102/opoznienia-archive to plain calls, one Parquet file per month.

    python -m docs.figures.poland CLONE $KNOCKON_RECORDS/calls

The archive does not describe its fields; their meanings here are inferred from the values.
"""

import argparse
import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

DAYS = {
    "2025-10": (2, 3, 6, 10, 14, 15, 16, 17, 20, 21, 22, 23, 27, 28, 29, 30, 31),
    "2025-11": (3, 4, 5, 6, 7, 10, 12, 13, 14, 17, 18, 19, 20, 21, 24, 25, 26, 27, 28),
    "2026-02": (2, 3, 4, 5, 6, 9, 10, 11, 12, 13, 16, 17, 18, 19, 20, 23, 24, 25, 26, 27),
}
"""The weekdays on which the manual's figures were measured."""
FIRST_RUN = 10_000
"""A day's runs are numbered from here, so that they sort as text in the file's order."""
TIMES = ["planned_arrival", "actual_arrival", "planned_departure", "actual_departure"]
COLUMNS = {
    "service_date": pl.Date,
    **dict.fromkeys(["run_id", "train_number", "line", "category", "operator"], pl.String),
    "stop_sequence": pl.Int32,
    "station": pl.String,
    **dict.fromkeys(TIMES, pl.Int64),
    "planned_platform": pl.String,
    "cancelled": pl.Boolean,
}


def read_day(file: Path) -> pl.DataFrame:
    """The calls in YYYY/MM/DD/source-001.json."""
    day = date(*map(int, file.parts[-4:-1]))
    trains = enumerate(json.loads(file.read_bytes()), FIRST_RUN)
    rows = [(day, f"{day:%y%m%d}-{run}", *call) for run, train in trains for call in _calls(train)]
    times = pl.col(TIMES).cast(pl.Datetime("ms", "UTC")).dt.cast_time_unit("us")
    return pl.DataFrame(rows, COLUMNS, orient="row").with_columns(times.dt.convert_time_zone("Europe/Warsaw"))


def _calls(train: list[Any]) -> Iterator[tuple[Any, ...]]:
    """The archive gives the first stop an arrival and the last a departure. Neither happens."""
    _id, _order, category, number, _name, operator, stops = train
    for sequence, (station, arrival, departure, platform, track, cancelled, _notes) in enumerate(stops, 1):
        yield (
            *(number, f"{operator}:{stops[0][0]}>{stops[-1][0]}", category, operator, sequence, station),
            *_times(arrival if sequence > 1 else None, cancelled),
            *_times(departure if sequence < len(stops) else None, cancelled),
            f"{platform}-{track}" if platform and track else None,
            cancelled,
        )


def _times(event: list[int] | None, cancelled: bool) -> tuple[int | None, int | None]:
    """The planned and the actual time, in milliseconds since 1970."""
    if not event:
        return None, None
    planned_ms, delay_ms = event
    return planned_ms, None if cancelled or delay_ms is None else planned_ms + delay_ms


def main() -> None:
    parser = argparse.ArgumentParser("python -m docs.figures.poland", description=__doc__.partition("\n")[0])
    parser.add_argument("clone", type=Path, help="the folder that holds archive/")
    parser.add_argument("output", type=Path, help="the folder to write to")
    arguments = parser.parse_args()
    months = {
        month: [
            arguments.clone.joinpath("archive", *month.split("-"), f"{day:02}", "source-001.json")
            for day in days
        ]
        for month, days in DAYS.items()
    }
    if missing := [file for files in months.values() for file in files if not file.exists()]:
        parser.error(f"{len(missing)} days are not in the clone, such as {missing[0]}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for month, files in months.items():
        calls, output = pl.concat(map(read_day, files)), arguments.output / f"poland-{month}.parquet"
        calls.write_parquet(output)
        print(f"{output}: {calls.height:,} calls on {len(files)} days")


if __name__ == "__main__":
    main()
