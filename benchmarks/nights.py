"""A year of nights on the demo's simulated railway, with a timetable change, an outage and kills.

Only four nights are run whole: 365 would take hours. The days between them are loaded by `knockon ingest`
from weekly files, and each skipped night's history is a copy of the last whole night's. So a whole night
meets a warehouse and a history of the size that so many nights would have left.
"""

import subprocess
import sys
import time
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl

from benchmarks.commands import Cost, knockon
from benchmarks.measure import Row
from knockon._flows.demo.records import FIRST_DAY, simulate
from knockon._ingest.raw import MANIFEST
from knockon._warehouse.connection import scalar
from knockon._warehouse.home import Home
from knockon._warehouse.store import drafting, published

SETTINGS = """[sources.simulated]
path = "exports"
stale_after_days = 0

[retention]
raw_days = 1
"""
REPEATED = ["history.lines", "history.delays", "history.sections", "history.scorecard", "meta.runs"]
SIMULATED_WEEKS = 4  # They repeat, since simulating a year would take most of the time.
FLAT = 1.25  # The last night may take so many times as long as the first with full periods.
LINEAR = 1.25  # The same for the bytes that a day adds.


class Year(NamedTuple):
    """Its events, by the number of the day."""

    whole_nights: tuple[int, ...] = (7, 140, 252, 365)
    """The first compiles the models and is not compared. From day 140 the periods have their full length."""
    timetable_change: int = 230
    outage_days: int = 5
    """Before the last night but one, which must catch up on them."""


WHOLE_YEAR = Year()


class Night(NamedTuple):
    day: int
    cost: Cost
    bytes_used: int


def _days(year: Year) -> list[pl.DataFrame]:
    """From the change on, every train runs seven minutes later."""
    simulated = simulate(SIMULATED_WEEKS).drop("region").partition_by("service_date")
    days = []
    for number in range(year.whole_nights[-1]):
        later = timedelta(number - number % len(simulated), minutes=7 * (number >= year.timetable_change))
        planned = pl.col("planned_arrival", "planned_departure").str.to_datetime("%FT%T%:z") + later
        days.append(
            simulated[number % len(simulated)].with_columns(
                planned.dt.convert_time_zone("Etc/GMT-2").dt.strftime("%FT%T%:z"),
                service_date=FIRST_DAY + timedelta(number),
            )
        )
    return days


def _deliver(home: Home, days: list[pl.DataFrame], days_per_file: int) -> None:
    for at in range(0, len(days), days_per_file):
        calls = pl.concat(days[at : at + days_per_file])
        calls.write_csv(home.path / "exports" / f"{calls['service_date'][0]}.csv")


def _kill_a_run(home: Home) -> None:
    """As soon as it has noted a first load in raw/, which it then never publishes."""
    manifest = home.raw / MANIFEST
    size, words = manifest.stat().st_size, ["ingest", home.path / "exports", "--source", "simulated"]
    process = subprocess.Popen([sys.executable, "-m", "knockon", "--home", home.path, *words])
    while process.poll() is None and manifest.stat().st_size == size:
        time.sleep(0.01)
    if process.poll() is not None:
        raise RuntimeError("the run ended before it could be killed")
    process.kill()
    process.wait()


def _repeat_history(home: Home, nights: int) -> None:
    with drafting(home) as draft, draft.write() as db:
        last = scalar(db, "select max(refresh_id) from meta.runs")
        for table in REPEATED:
            db.execute(f"""insert into {table} select kept.* replace (refresh_id + night as refresh_id)
                from {table} kept, range(1, {nights + 1}) nights(night)
                where refresh_id = {last} order by night""")


def _bytes_used(home: Home) -> int:
    """Of the warehouse, only the blocks in use: its file grows in steps."""
    with published(home) as db:
        warehouse = scalar(db, "select used_blocks * block_size from pragma_database_size()")
    return int(warehouse) + sum(path.stat().st_size for path in home.raw.rglob("*") if path.is_file())


def _live_through(home: Home, year: Year, days: list[pl.DataFrame]) -> list[Night]:
    (home.path / "exports").mkdir(parents=True)
    home.settings.write_text(SETTINGS, encoding="utf-8")
    nights, done = [], 0
    for day in year.whole_nights:
        missed = year.outage_days if day == year.whole_nights[-2] else 0
        _deliver(home, days[done : day - 1 - missed], days_per_file=7)
        if nights:
            _kill_a_run(home)
            _repeat_history(home, day - 1 - missed - done)
        knockon(home.path, "ingest", home.path / "exports", "--source", "simulated")
        _deliver(home, days[day - 1 - missed : day], days_per_file=1)
        nights.append(Night(day, knockon(home.path, "run"), _bytes_used(home)))
        done = day
    return nights


def measure(year: Year = WHOLE_YEAR) -> list[Row]:
    days = _days(year)
    with TemporaryDirectory() as scratch:
        home = Home(Path(scratch))
        _, first, middle, last = _live_through(home, year, days)
        with published(home) as db:
            changes = db.execute("select distinct service_date from history.timetable_changes").fetchall()
        home.warehouse.unlink()
        home.previous.unlink()
        rebuild = knockon(home.path, "rebuild")
        with published(home) as db:
            is_whole = scalar(db, "select count(*) from core.calls") == sum(map(len, days))
    early, late = (
        (b.bytes_used - a.bytes_used) / (b.day - a.day) for a, b in ((first, middle), (middle, last))
    )
    reference = f"night {first.day}", first.cost.seconds
    return [
        Row(
            f"night {middle.day}, after {year.outage_days} missed nights and a new timetable",
            middle.cost.seconds,
            "names the change",
            changes == [(FIRST_DAY + timedelta(year.timetable_change),)],
            *reference,
            middle.cost.peak_mb,
        ),
        Row(
            f"night {last.day}; a day adds {late / 1000:,.0f} kB, against {early / 1000:,.0f} kB before",
            last.cost.seconds,
            f"time within {FLAT}x, growth within {LINEAR}x",
            last.cost.seconds <= FLAT * first.cost.seconds and late <= LINEAR * early,
            *reference,
            last.cost.peak_mb,
        ),
        Row("rebuild from the pruned raw/ alone, after three kills", rebuild.seconds, "every call", is_whole),
    ]
