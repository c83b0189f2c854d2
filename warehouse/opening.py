"""Opening a warehouse file whatever state it is in: old, held by an analyst, or damaged."""

import errno
import os
from contextlib import ExitStack
from pathlib import Path

import duckdb

from knockon._warehouse import migrations
from knockon._warehouse.connection import Connection, connect
from knockon._warehouse.errors import WarehouseError
from knockon._warehouse.home import Home

_NO_ROOM = [os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)]


class DamagedError(WarehouseError):
    """The file is no readable DuckDB database."""


class Keeper:
    """Keeps one file open. Opening a warehouse takes 80 ms, and 1 ms while it is open already."""

    def __init__(self) -> None:
        self._path: Path | None = None
        self._open = ExitStack()

    def keep(self, path: Path, *, read_only: bool) -> None:
        if path != self._path:
            self.close()
            self._open.enter_context(connect(path, read_only=read_only))
            self._path = path

    def close(self) -> None:
        self._path = None
        self._open.close()


def is_disk_full(error: BaseException) -> bool:
    """DuckDB passes the system's error on as text only."""
    return any(words in str(error) for words in _NO_ROOM)


def open_in_place(home: Home) -> Connection | None:
    """None where only a copy will do: the format is old, or somebody has opened the file for writing."""
    if log_of(home.warehouse).exists():
        return None
    try:
        db = open_file(home.warehouse, read_only=True)
    except duckdb.Error:
        return None
    with ExitStack() as stack:
        stack.callback(db.close)
        if migrations.stored_version(db) < migrations.current_version():
            return None
        stack.pop_all()
    return db


def open_file(path: Path, *, read_only: bool = False) -> Connection:
    try:
        return connect(path, read_only=read_only)
    except (duckdb.IOException, duckdb.SerializationException) as error:
        is_held = any(words in str(error) for words in ("set lock", "another process", "already open"))
        if is_held or is_disk_full(error):
            raise
        raise DamagedError(
            f"The warehouse cannot be opened: {str(error).splitlines()[0]}\n"
            "`knockon restore` brings back the previous one; `knockon rebuild` makes it again from raw/."
        ) from error


def log_of(path: Path) -> Path:
    """Where DuckDB logs a session's writes. Replayed on any other file, the log would spoil it."""
    return path.with_name(path.name + ".wal")


def is_current(home: Home) -> bool:
    """Whether a plain copy of the published file is a warehouse in today's format."""
    if db := open_in_place(home):
        db.close()
    return db is not None


def is_damaged(home: Home) -> bool:
    try:
        is_current(home)
    except DamagedError:
        return True
    return False
