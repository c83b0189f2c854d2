"""The refreshes on real records from which the manual's figures come."""

import hashlib
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

import knockon

ROOT = Path(__file__).parents[2]
HOMES = ROOT / ".figures"
PRODUCT = ("flows", "ingest", "models", "warehouse")


@dataclass(frozen=True)
class Run:
    title: str
    """The first cell of its rows in a table."""
    files: tuple[str, ...]
    """In the records' `calls` folder."""
    flags: str = ""
    """Of `knockon refresh`."""


_AUTUMN = ("poland-2025-10.parquet", "poland-2025-11.parquet")
RUNS = {
    "poland-november": Run(
        "Poland, November",
        _AUTUMN,
        "--hours 18-23 --train 2025-10-01..2025-10-31 --test 2025-11-01..2025-11-30",
    ),
    "poland-february": Run(
        "Poland, February",
        (*_AUTUMN, "poland-2026-02.parquet"),
        "--model estimate --hours 18-23 --train 2025-10-01..2025-11-30 --test 2026-02-01..2026-02-28",
    ),
    "meppel": Run("Meppel–Assen", ("meppel-assen-2019-03_04.csv",)),
    "hungary": Run("Hungary", ("hungary-2024-12.parquet",), "--test 2024-12-20..2024-12-24"),
    "most": Run("Most", ("most-2024.csv",)),
    "stavanger": Run("Stavanger", ("stavanger-2017.parquet",)),
}


@dataclass(frozen=True)
class Refreshed:
    """What a measure is given."""

    home: Path
    files: list[Path]
    """The records that were loaded."""

    def query(self, sql: str, *values: Any) -> pl.DataFrame:
        return knockon.query(sql, *values, home=self.home)


def refreshed(name: str, records: Path, home: Path | None = None) -> Refreshed:
    """The run's home. It is made again if the product or the records have changed, unless one is given."""
    files = [records / "calls" / file for file in RUNS[name].files]
    if home is None:
        home, flags = HOMES / name, RUNS[name].flags
        stamp, wanted = home / "fingerprint", _fingerprint(files, flags)
        if not stamp.exists() or stamp.read_text() != wanted:
            shutil.rmtree(home, ignore_errors=True)
            for command in (["ingest", *map(str, files)], ["refresh", *flags.split()]):
                subprocess.run([sys.executable, "-m", "knockon", "--home", str(home), *command], check=True)
            stamp.write_text(wanted)
    return Refreshed(home, files)


def _fingerprint(files: list[Path], flags: str) -> str:
    code = [
        path for top in PRODUCT for kind in ("py", "sql", "toml") for path in (ROOT / top).rglob(f"*.{kind}")
    ]
    digest = hashlib.sha256(flags.encode())
    for path in [*files, *sorted(code)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()
