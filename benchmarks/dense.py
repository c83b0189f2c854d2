"""A refresh of ten weeks of a dense national timetable, and the night after.

The timetable is Belgium's of 2019, from `KNOCKON_RECORDS`. Its delays and platforms are made up, and hold no
knock-on.
"""

import sys
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import inputs
from benchmarks.commands import Cost, bare_read, beside, knockon, run
from benchmarks.measure import Row

FEED = inputs.records() / "gtfs" / "nmbs-2019-03.zip"
FIRST_DAY = date(2019, 3, 18)
NIGHT_AFTER = FIRST_DAY + timedelta(weeks=10)

# One step in five loses about a minute and a half, each makes up 20 s, and no train runs early.
CALLS = """
    with stops as (
        select *, hash(service_date, run_id, stop_sequence) % 1000000 / 1000000 as draw,
            lead(station) over run as towards,
            sum(if(draw < 0.2, -90 * ln(5 * draw + 1e-6), 0) - 20) over run as drift_s,
            count(*) over (partition by station) // 71 // 150 + 2 as platforms
        from core.calls where not passes
        window run as (partition by service_date, run_id order by stop_sequence)
    ), delayed as (
        select *, drift_s - least(0, min(drift_s) over run) as late_s from stops
        window run as (partition by service_date, run_id order by stop_sequence)
    )
    select service_date, run_id, train_number, line, category, stop_sequence, station,
        planned_arrival, planned_departure, hash(line, towards) % platforms + 1 as planned_platform,
        if(planned_arrival is null, null, late_s::int // 60 * 60) as arrival_delay_s,
        if(planned_departure is null, null, late_s::int // 60 * 60) as departure_delay_s
    from delayed"""


def loaded(folder: Path) -> Path:
    """A home with the ten weeks. The day after them lies ready in `next.parquet`."""
    knockon(folder / "timetable", "ingest", FEED, "--dates", f"{FIRST_DAY}..{NIGHT_AFTER}")
    run("-m", "benchmarks.dense", folder)
    knockon(folder / "dense", "ingest", folder / "weeks.parquet", "--timezone", "Europe/Brussels")
    return folder / "dense"


def _write_calls(folder: Path) -> None:
    from knockon._warehouse.home import Home
    from knockon._warehouse.store import published

    with published(Home(folder / "timetable")) as db:
        db.execute(f"create temporary table calls as {CALLS}")
        for name, relation in (("weeks", "<"), ("next", "=")):
            days = f"from calls where service_date {relation} '{NIGHT_AFTER}' order by all"
            db.execute(f"copy ({days}) to '{folder / name}.parquet'")


def rows(folder: Path, home: Path, bare: Cost) -> list[Row]:
    whole = knockon(home, "refresh")
    knockon(home, "ingest", folder / "next.parquet", "--timezone", "Europe/Brussels")
    return [
        beside("refresh, all families, ten dense weeks", whole, "DuckDB read_csv", bare, 20, 2.5),
        beside(
            "the night after, with one more day", knockon(home, "refresh"), "the row above", whole, 0.4, 2.5
        ),
    ]


def measure() -> list[Row]:
    """No rows without the timetable."""
    if not FEED.exists():
        return []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run("-m", "benchmarks.inputs", folder, "month")
        return rows(folder, loaded(folder), bare_read(folder))


if __name__ == "__main__":
    _write_calls(Path(sys.argv[1]))
