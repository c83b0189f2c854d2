"""One writer per home. The operating system drops the lock when its holder dies, so none is ever stale."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import AcquireReturnProxy, FileLock, Timeout

from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.home import Home

LONGEST_WAIT_S = 2 * 3600


@contextmanager
def locked(home: Home) -> Iterator[None]:
    """Hold the home's lock. Others wait and say for whom; the thread that holds it may take it again."""
    home.path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.path.resolve() / "warehouse.lock", is_singleton=True)
    if lock.is_locked:
        yield
        return
    holder_file = home.path / "warehouse.holder"
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        print(f"Waiting for {_holder(holder_file)}, which holds the lock.", file=sys.stderr, flush=True)
        try:
            lock.acquire(timeout=LONGEST_WAIT_S)
        except Timeout:
            raise WarehouseError(
                f"Gave up waiting for {_holder(holder_file)}, which holds the lock."
            ) from None
    try:
        with suppress(OSError):  # Only for the waiting message. The run itself reports a full disk.
            holder_file.write_text(_this_process(), encoding="utf-8")
        yield
    finally:
        holder_file.unlink(missing_ok=True)
        lock.release()


def lock_or_refuse(path: Path, refusal: str) -> AcquireReturnProxy:
    """A lock to hold in a `with` block, for commands of which only one may run."""
    try:
        return FileLock(path).acquire(blocking=False)
    except Timeout:
        raise WarehouseError(refusal) from None


def _this_process() -> str:
    return f"process {os.getpid()} on {socket.gethostname()} (since {datetime.now():%Y-%m-%d %H:%M:%S})"


def _holder(holder_file: Path) -> str:
    with suppress(OSError):
        return holder_file.read_text(encoding="utf-8") or "another process"
    return "another process"
