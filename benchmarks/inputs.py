"""Files of national size: from the Polish records where they are at hand, else from the demo's simulation."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

ROWS = 2_360_000


class Files(NamedTuple):
    calls: Path
    month: Path
    year: Path
    day: Path

    @classmethod
    def within(cls, folder: Path) -> "Files":
        return cls(folder / "calls.parquet", *(folder / f"{name}.csv.gz" for name in cls._fields[1:]))


def records() -> Path:
    return Path(os.environ.get("KNOCKON_RECORDS", Path(__file__).parents[2] / "shared" / "data"))


def real_calls() -> list[Path]:
    return sorted(records().glob("calls/poland-*.parquet"))


def _event(name: str) -> str:
    column = f"Stop:{name.title()}"
    return f"""
        strftime(planned_{name}::timestamp + to_days(shift), '%Y-%m-%dT%H:%M:00+01:00') as "{column} time",
        if(planned_{name} is null, null, greatest(0, {name}_delay_s // 60)) as "{column} delay",
        if(planned_{name} is null, null, cancelled) as "{column} cancelled" """


def _archive(calls: str, copies: range) -> str:
    """The calls in the archive's layout; each further copy lies 24 weeks later."""
    return f"""
        select run + shift::bigint * 1000000 as "Service:RDT-ID", service_date + shift as "Service:Date",
            category as "Service:Type", operator as "Service:Company",
            regexp_extract(train_number, '\\d+') as "Service:Train number",
            false as "Service:Completely cancelled",
            cancelled as "Service:Partly cancelled", 0 as "Service:Maximum delay",
            stop + shift::bigint * 10000000 as "Stop:RDT-ID", upper(station) as "Stop:Station code",
            station as "Stop:Station name", {_event("arrival")}, {_event("departure")},
            false as "Stop:Platform change", planned_platform as "Stop:Planned platform",
            planned_platform as "Stop:Actual platform"
        from ({" union all ".join(f"select *, {168 * copy} as shift from {calls}" for copy in copies)})"""


def write(files: Files, only: str | None = None) -> None:
    import polars as pl

    from knockon._flows.demo.records import simulate
    from knockon._warehouse.connection import connect

    if real := real_calls():
        calls = pl.read_parquet(real).with_columns(
            (pl.col(f"actual_{name}") - pl.col(f"planned_{name}")).dt.total_seconds().alias(f"{name}_delay_s")
            for name in ("arrival", "departure")
        )
    else:
        # Many copies of the demo's railway, side by side, running from December into January.
        one = simulate().drop("region")
        later = pl.duration(weeks=34)
        calls = (
            pl.concat(
                one.with_columns(
                    pl.col("service_date") + later,
                    pl.col("planned_arrival", "planned_departure").str.to_datetime(time_zone="UTC") + later,
                    station=pl.col("station") + f"-{copy}",
                    line=pl.format("{}-{}", "line", pl.lit(copy)),
                    train_number=pl.format("{}-{}", "train_number", pl.lit(copy)),
                    run_id=pl.format("{}-{}", "train_number", pl.lit(copy)),
                    operator=pl.lit("simulated"),
                )
                for copy in range(ROWS // one.height + 1)
            )
            .sort("service_date", maintain_order=True)
            .head(ROWS)
        )
        calls.write_parquet(files.calls)
    with connect() as db:
        numbered = calls.with_row_index("stop").with_columns(run=pl.struct("service_date", "run_id").rle_id())
        db.register("given", numbered.to_arrow())
        db.execute("set timezone = 'Etc/GMT-1'; create table calls as from given")
        first_day = "(from calls where service_date = (select min(service_date) from calls))"
        for file, query in (
            (files.month, _archive("calls", range(1))),
            (files.year, _archive("calls", range(10))),
            (files.day, _archive(first_day, range(10, 11))),
        ):
            if only is None or file == getattr(files, only):
                db.execute(f"copy ({query}) to '{file}'")


if __name__ == "__main__":
    write(Files.within(Path(sys.argv[1])), *sys.argv[2:])
