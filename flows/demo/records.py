"""The simulated weeks as files, in the layouts of real feeds."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from knockon._flows.demo.simulation import Day, Passage
from knockon._flows.demo.timetable import Train, read_timetable, trains_of_day

FIRST_DAY = date(2025, 4, 7)
WEEKS = 6
SEED = 2025
OFFSET = "+02:00"

_COLUMNS = [
    *["region", "service_date", "train_number", "line", "category", "station", "planned_platform"],
    *["planned_arrival", "arrival_delay_s", "planned_departure", "departure_delay_s", "cancelled"],
]


def _calls(train: Train, day: date, passages: list[Passage] | None) -> Iterator[tuple[Any, ...]]:
    number, last = train.number, len(train.stops) - 1
    for index, stop in enumerate(train.stops):
        arrival = stop.arrival_s, round(passages[index].arrival_s - stop.arrival_s) if passages else None
        departure = (
            stop.departure_s,
            round(passages[index].departure_s - stop.departure_s) if passages else None,
        )
        place, nothing = (train.line, train.kind, stop.station, stop.platform), (None, None)
        if stop.station == train.turns_at:
            yield train.region, day, number, *place, *arrival, *nothing, not passages
            number += 1
            yield train.region, day, number, *place, *nothing, *departure, not passages
        elif not stop.is_passed:
            times = *(arrival if index else nothing), *(departure if index < last else nothing)
            yield train.region, day, number, *place, *times, not passages


def simulate(weeks: int = WEEKS) -> pl.DataFrame:
    """Plain calls, with a `region` column."""
    rng, rows = np.random.default_rng(SEED), []
    timetables = {is_sunday: trains_of_day(is_sunday) for is_sunday in (False, True)}
    for day in (FIRST_DAY + timedelta(offset) for offset in range(7 * weeks)):
        trains = timetables[day.isoweekday() == 7]
        passages = Day(trains, rng).passages
        rows += [call for train in trains for call in _calls(train, day, passages.get(train.number))]
    midnight = pl.col("service_date").cast(pl.Datetime)
    return pl.DataFrame(rows, schema=_COLUMNS, orient="row", infer_schema_length=None).with_columns(
        (midnight + pl.duration(seconds=name)).dt.strftime(f"%FT%T{OFFSET}").alias(name)
        for name in ("planned_arrival", "planned_departure")
    )


def _as_archive(calls: pl.DataFrame, names: dict[str, str]) -> pl.DataFrame:
    """Like Rijden de Treinen: delays cut to whole minutes, and early or unknown written as 0."""
    columns = {
        "Service:RDT-ID": pl.struct("service_date", "train_number").rle_id() + 1,
        "Service:Date": pl.col("service_date"),
        "Service:Type": pl.col("category"),
        "Service:Company": pl.lit("simulated"),
        "Service:Train number": pl.col("train_number"),
        "Stop:RDT-ID": pl.int_range(pl.len()),
        "Stop:Station code": pl.col("station"),
        "Stop:Station name": pl.col("station").replace(names),
        "Stop:Planned platform": pl.col("planned_platform"),
    }
    for event in ("arrival", "departure"):
        is_planned = pl.when(pl.col(f"planned_{event}").is_not_null())
        columns |= {
            f"Stop:{event.title()} time": pl.col(f"planned_{event}"),
            f"Stop:{event.title()} delay": is_planned.then(
                pl.col(f"{event}_delay_s").fill_null(0).clip(0) // 60
            ),
            f"Stop:{event.title()} cancelled": is_planned.then("cancelled"),
        }
    return calls.select(**columns)


def write_records(folder: Path, weeks: int = WEEKS) -> None:
    """Arnhem goes into an archive file, and the rest into plain calls to the second."""
    folder.mkdir(parents=True, exist_ok=True)
    calls, names = simulate(weeks), read_timetable()["names"]
    in_archive = pl.col("region") == "arnhem"
    _as_archive(calls.filter(in_archive), names).write_csv(folder / "simulated-archive.csv")
    plain = calls.filter(~in_archive).drop("region").with_columns(operator=pl.lit("simulated"))
    plain.write_csv(folder / "simulated-calls.csv")
    stations = pl.DataFrame({"code": list(names), "name_long": list(names.values())})
    stations.with_columns(uic=None, name_short="name_long").write_csv(folder / "simulated-stations.csv")
