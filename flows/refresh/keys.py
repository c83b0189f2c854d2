"""The digests from which the key of a stage's output is made: of the code, and of each day's calls."""

import hashlib
from collections.abc import Iterable
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from knockon._models import registry

# These columns say which days, hours and stations were asked for, and nothing about a day itself.
_NOT_OF_THE_DAY = ["run", "train", "in_hours", "analysed"]


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:24]


@cache
def code_digest() -> str:
    """Of the models and the code that runs them. Polars counts, because its hashes are part of the keys."""
    folders = Path(registry.__file__).parent, Path(__file__).parent
    return digest(
        [pl.__version__, *(path.read_bytes() for top in folders for path in sorted(top.rglob("*.py")))]
    )


def day_digests(calls: pl.DataFrame) -> dict[date, str]:
    """Text counts by its letters, so the digests are the same in another process."""
    mixed = np.zeros(calls.height, np.uint64)
    for column in calls.drop(_NOT_OF_THE_DAY):
        mixed *= 31
        mixed += column.hash().to_numpy()
    days = pl.DataFrame({"day": calls["service_date"], "hash": mixed}).partition_by("day")
    return {day["day"][0]: hashlib.sha256(day["hash"].to_numpy().data).hexdigest() for day in days}
