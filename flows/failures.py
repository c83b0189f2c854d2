"""Letting the rest of a refresh go on when a part fails, without losing sight of the failure."""

import os
import traceback
from dataclasses import dataclass
from typing import Any

from knockon._flows.errors import WORDED, RunError
from knockon._warehouse.connection import Connection
from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.opening import is_disk_full

SHOWN = 8


@dataclass(frozen=True)
class Failure:
    source: str
    step: str
    message: str
    station: str | None = None

    def __str__(self) -> str:
        place = f" at {self.station}" if self.station else ""
        return f"{self.step} failed for {self.source}{place}: {self.message}"


def cause(error: BaseException) -> str:
    """An error in one line. Those that were not written for the user keep the name of their kind."""
    text = str(error).strip().partition("\n")[0]
    return text if isinstance(error, WORDED) else f"{type(error).__name__}: {text}".removesuffix(": ")


def survivable(error: BaseException) -> str:
    """The cause of a failure that concerns one part only. With a full disk nothing can go on."""
    if is_disk_full(error) or isinstance(error, WarehouseError | KeyboardInterrupt | SystemExit):
        raise error
    if os.environ.get("KNOCKON_VERBOSE"):
        traceback.print_exception(error)
    return cause(error)


def record(db: Connection, failure: Failure) -> None:
    db.execute(
        "insert into meta.failures (source, failed_at, step, station, message) values (?, now(), ?, ?, ?)",
        [failure.source, failure.step, failure.station, failure.message],
    )


class PartlyFailedError(RunError):
    """What succeeded is kept. `result` is what the work would have returned."""

    def __init__(self, failures: list[str], result: Any = None) -> None:
        super().__init__(failures)
        self.failures, self.result = failures, result

    def __str__(self) -> str:
        more = len(self.failures) - SHOWN
        return "\n  ".join([*self.failures[:SHOWN], *([f"and {more} more"] if more > 0 else [])])


def raise_if_any(failures: list[str], result: Any = None) -> None:
    if failures:
        raise PartlyFailedError(failures, result)
