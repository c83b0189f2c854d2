"""Recording and reporting a part that failed, while the rest of the run goes on."""

import os
import traceback
from dataclasses import dataclass
from typing import Any

from knockon._flows.errors import USER_ERRORS, RunError
from knockon._warehouse.connection import Connection
from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.opening import is_disk_full

SHOWN_FAILURES = 8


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
    """An error in one line. An unexpected one is prefixed with its type."""
    text = str(error).strip().partition("\n")[0]
    return text if isinstance(error, USER_ERRORS) else f"{type(error).__name__}: {text}".removesuffix(": ")


def cause_or_raise(error: BaseException) -> str:
    """The error in one line, if the run can go on. A full disk or an interrupt is raised again."""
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
        more = len(self.failures) - SHOWN_FAILURES
        return "\n  ".join([*self.failures[:SHOWN_FAILURES], *([f"and {more} more"] if more > 0 else [])])


def raise_if_any(failures: list[str], result: Any = None) -> None:
    if failures:
        raise PartlyFailedError(failures, result)
