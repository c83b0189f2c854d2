"""Whole commands at national size, each in a process of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks import inputs, report
from benchmarks.measure import Row

BARE_READ = """import duckdb, sys
duckdb.connect(sys.argv[1]).execute('create table t as from read_csv(?)', sys.argv[2:])"""
NOVEMBER = ["--train", "2025-10-01..2025-10-31", "--test", "2025-11-01..2025-11-30"]


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def run(*words: object, repeats: int = 1) -> Cost:
    """The quickest of some runs of Python with these arguments."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{words} failed")
        costs.append(
            Cost(
                time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            )
        )
    return min(costs)


def knockon(home: Path, *words: object, repeats: int = 1) -> Cost:
    return run("-m", "knockon", "--home", home, *words, repeats=repeats)


def bare_read(folder: Path) -> Cost:
    """The reference: DuckDB alone, from the month's archive into a database file."""
    return run("-c", BARE_READ, folder / "bare.duckdb", inputs.Files.within(folder).month)


def within(work: str, cost: Cost, seconds: float, gigabytes: float | None = None) -> Row:
    target = f"under {seconds:g} s" + (f" and {gigabytes:g} GB" if gigabytes else "")
    is_met = cost.seconds < seconds and (not gigabytes or cost.peak_mb < 1000 * gigabytes)
    return Row(work, cost.seconds, target, is_met, peak_mb=cost.peak_mb)


def beside(work: str, cost: Cost, reference: str, theirs: Cost, times: float, gigabytes: float) -> Row:
    is_met = cost.seconds <= times * theirs.seconds and cost.peak_mb < 1000 * gigabytes
    target = f"within {times:.3g}x, under {gigabytes:g} GB"
    return Row(work, cost.seconds, target, is_met, reference, theirs.seconds, cost.peak_mb)


def four_rows(path: Path) -> Path:
    rows = (f"2025-03-03,1,{station},2025-03-03T08:{n}0:00+01:00\n" for n, station in enumerate("ABCD"))
    path.write_text("service_date,train_number,station,planned_departure\n" + "".join(rows), encoding="utf-8")
    return path


def whatif_file(home: Path, path: Path) -> Path:
    """The busiest line two minutes later, over the first calendar month of the records."""
    query = """select mode(line) as line, min(service_date) || '..' || max(service_date) as days
        from core.calls where service_date <= (select last_day(min(service_date)) from core.calls)"""
    command = [sys.executable, "-m", "knockon", "--home", str(home), "sql", query, "--format", "json"]
    [found] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    line = json.dumps(found["line"], ensure_ascii=False)
    path.write_text(f'days = "{found["days"]}"\n[[shift]]\nline = {line}\nminutes = 2\n', encoding="utf-8")
    return path


def measure() -> list[Row]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # A child inherits its parent's peak memory, so the inputs are made in a process of their own.
        run("-m", "benchmarks.inputs", folder)
        files, kind = inputs.Files.within(folder), "real" if inputs.real_calls() else "simulated"
        bare = bare_read(folder)
        month = knockon(folder / "month", "ingest", files.month)
        year = knockon(folder / "year", "ingest", files.year)
        day = knockon(folder / "year", "ingest", files.day)
        four = min(knockon(folder / f"four-{n}", "ingest", four_rows(folder / "four.csv")) for n in range(3))
        national = folder / "national"
        knockon(national, "ingest", *(inputs.real_calls() or [files.calls]))
        station = knockon(national, "refresh", "--train", "2000-01-01..2025-12-31", "--model", "station")
        knockon(national, "refresh", *(NOVEMBER if inputs.real_calls() else []))
        whatif = knockon(national, "whatif", whatif_file(national, folder / "whatif.toml"), repeats=3)
        query = "select count(*) from params.lines"
        return [
            beside(f"ingest, archive of 2.36 million {kind} calls", month, "DuckDB read_csv", bare, 1.8, 2),
            beside("ingest, ten times the rows", year, "the row above", month, 12, 4),
            within("ingest, one more day into that", day, 15),
            within("ingest, four rows into a new home", four, 1.5),
            within("refresh, station model, 2.36 million calls", station, 60, 4),
            within("report of that", knockon(national, "report"), 30),
            *report.drawing(national / "report.html"),
            within(f"whatif, a month of {kind} national days", whatif, 15, 2),
            within("--help", knockon(national, "--help", repeats=3), 0.4),
            within("a small sql", knockon(national, "sql", query, repeats=3), 1),
            within("demo", knockon(folder / "demo", "demo"), 45),
        ]
