"""From a clock's readings to instants: zones, times of day without a date, and the clock change."""

from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular.dates import NO_DATE

PLANNED = ["planned_arrival", "planned_departure"]
EVENTS = [*PLANNED, "actual_arrival", "actual_departure"]
# In the hour that repeats in autumn, a train that seems earlier than this is taken to be in winter time.
EARLIEST = timedelta(minutes=15)


class Clock:
    """Turns the readings of one file into instants, and counts what it had to decide."""

    def __init__(self, zone: str | None, local_zone: str | None = None) -> None:
        self.zone = zone
        """That of the times without an offset."""
        self.local_zone = local_zone or zone
        """That of the railway."""
        self.repeated = 0
        """Times in the hour that comes twice when summer time ends."""
        self.has_undated = False

    def place(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The four times of a call as instants, with `utc_offset_s`."""
        events = [name for name in EVENTS if name in rows.columns]
        rows = rows.with_columns(
            *(pl.col(name).struct.field("offset").alias(f"{name}.offset") for name in events),
            *(pl.col(name).struct.field("clock").alias(name) for name in events),
        )
        rows = self._dated(rows, events)
        naive = {name: pl.col(name).is_not_null() & pl.col(f"{name}.offset").is_null() for name in events}
        if rows.select(pl.any_horizontal(naive.values()).any()).item():
            rows = self._with_zone_offsets(rows, naive)
        rows = rows.with_columns(
            (pl.col(name) - pl.duration(seconds=f"{name}.offset")).dt.replace_time_zone("UTC")
            for name in events
        )
        planned = [name for name in PLANNED if name in events]
        local = pl.coalesce(f"{name}.offset" for name in planned)
        if self.local_zone:
            local = _zone_offsets(rows.select(pl.coalesce(planned)).to_series(), self.local_zone)
        return rows.with_columns(utc_offset_s=local).drop(f"{name}.offset" for name in events)

    def _dated(self, rows: pl.DataFrame, events: list[str]) -> pl.DataFrame:
        """A time of day is on the service date, or on the day that brings it nearest to its planned time."""
        origin = datetime.combine(NO_DATE, datetime.min.time())
        for name in events:
            undated = pl.col(name) < origin + timedelta(days=2)
            if not rows.select(undated.any()).item():
                continue
            self.has_undated |= name in PLANNED
            time = _day_of(rows, name).cast(pl.Datetime("us")) + (pl.col(name) - origin)
            before = {"planned_departure": "planned_arrival"}.get(name, name.replace("actual", "planned"))
            if before != name and before in events:
                days_off = ((pl.col(before) - time).dt.total_seconds() / 86400).round().fill_null(0)
                time += pl.duration(days=days_off.cast(pl.Int64))
            rows = rows.with_columns(pl.when(undated).then(time).otherwise(name).alias(name))
        return rows

    def _with_zone_offsets(self, rows: pl.DataFrame, naive: dict[str, pl.Expr]) -> pl.DataFrame:
        if not self.zone:
            example = rows.filter(pl.any_horizontal(naive.values()))
            raise IngestError(
                f"it has times without a UTC offset, first in row {example['row'][0]:,}; "
                f"name their zone, as in --timezone {self.local_zone or 'Europe/Prague'}"
                + (", or --timezone UTC if the program that saved it wrote UTC" if self.local_zone else "")
            )
        for name, is_naive in naive.items():
            zoned = pl.col(name).dt.replace_time_zone(self.zone, ambiguous="null", non_existent="null")
            offset = pl.col(name).dt.epoch("s") - zoned.dt.epoch("s")
            rows = rows.with_columns(pl.coalesce(f"{name}.offset", pl.when(is_naive).then(offset)))
        undecided = pl.any_horizontal(naive.values())
        if not rows.select(undecided.any()).item():
            return rows
        if "service_date" in rows.columns:
            day = pl.col("service_date")
        else:
            day = (pl.coalesce(list(naive)) - timedelta(hours=12)).dt.date()  # A night is one day.
        run = [day.alias("day"), *run_columns(rows)]
        order = [name for name in ("stop_sequence", "row") if name in rows.columns]
        offsets = [f"{name}.offset" for name in naive]
        decided = []
        for _, calls in rows.filter(undecided.any().over(run)).sort(order).group_by(run):
            decided += self._through_clock_change(calls.to_dicts(), list(naive))
        columns = rows.select("row", "reason", *offsets).schema
        return rows.update(pl.DataFrame(decided, schema=columns), on="row")

    def _through_clock_change(self, calls: list[dict[str, Any]], events: list[str]) -> list[dict[str, Any]]:
        """A repeated time is the first of the two, unless the run would then go back in time."""
        zone, reached = ZoneInfo(str(self.zone)), None
        for call in calls:
            instants: dict[str, datetime] = {}
            for name in (name for name in events if call[name]):
                clock, offset = call[name], call[f"{name}.offset"]
                if offset is None:
                    first, second = (clock.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
                    if first < second:
                        call["reason"] = call["reason"] or f"{name} is in the hour that the clock skips"
                    planned = instants.get(name.replace("actual", "planned"))
                    bound = reached if name in PLANNED else planned and planned - EARLIEST
                    offset = (second if bound and clock - first < bound else first).total_seconds()
                    self.repeated += first > second
                call[f"{name}.offset"] = int(offset)
                instants[name] = clock - timedelta(seconds=offset)
                reached = instants[name] if name in PLANNED else reached
        return calls


def run_columns(rows: pl.DataFrame) -> list[str]:
    """The columns that tell one run of a day from another."""
    names = ["run_id"] if "run_id" in rows.columns else ["train_number", "operator"]
    return [name for name in names if name in rows.columns]


def _day_of(rows: pl.DataFrame, event: str) -> pl.Expr:
    """The day on which a time of day is first put."""
    if "service_date" in rows.columns:
        return pl.col("service_date")
    if event in PLANNED:
        raise IngestError(f"it has no column service_date, and {event} has times without a date")
    return pl.coalesce(name for name in PLANNED if name in rows.columns).dt.date()


def _zone_offsets(instants: pl.Series, zone: str) -> pl.Expr:
    local = instants.dt.convert_time_zone(zone).dt.replace_time_zone(None)
    return pl.lit(local.dt.epoch("s") - instants.dt.epoch("s"))
