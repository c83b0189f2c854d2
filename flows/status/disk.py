"""How much disk a home takes, and whether the next run has room."""

import os
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from knockon._flows.console import warn
from knockon._flows.retention import size
from knockon._flows.status.wording import wrapped
from knockon._models.records.periods import LONGEST_TEST, LONGEST_TRAINING
from knockon._warehouse.connection import scalar
from knockon._warehouse.home import Home
from knockon._warehouse.store import published

RECENT_DAYS = 35  # Long enough to hold one pull of a monthly archive.
# New files are kept, unpacked to be read, and added to the warehouse.
ROOM_PER_NEW_BYTE = 3
# A run rewrites its results in the copy of the warehouse, which grows meanwhile.
ROOM_PER_WAREHOUSE_BYTE = 1.25
# A refresh writes its stages' new outputs before it deletes the old ones.
ROOM_PER_CALL = 100


def print_disk_use(home: Home) -> None:
    raw, today = list(_files_within(home.raw)), int(time.time() // 86400)
    added = Counter[int]()
    for file in raw:
        added[today - int(file.st_mtime // 86400)] += file.st_size
    busiest_day = max((count for age, count in added.items() if age < RECENT_DAYS), default=0)
    warehouse = home.warehouse.stat().st_size
    parts = {
        "raw/": added.total(),
        "warehouse": warehouse,
        "previous warehouse": home.previous.stat().st_size if home.previous.exists() else 0,
        "stages/": sum(file.st_size for file in _files_within(home.stages)),
        "prefect/": sum(file.st_size for file in _files_within(home.prefect)),
    }
    needed = (
        ROOM_PER_WAREHOUSE_BYTE * warehouse
        + ROOM_PER_NEW_BYTE * busiest_day
        + ROOM_PER_CALL * _most_calls_read(home)
    )
    free = shutil.disk_usage(home.path).free
    used = ", ".join(f"{name} {size(count)}" for name, count in parts.items() if count)
    print(wrapped(f"Disk: {size(sum(parts.values()))} used ({used})."))
    print(f"  {size(free)} free; the next run needs about {size(needed)}.")
    if free < needed:
        warn("the next run may lack room on the disk. Free some, or set [retention] and run `knockon prune`.")


def _most_calls_read(home: Home) -> int:
    """By the refresh of one source, with the default periods."""
    query = """select coalesce(max(calls), 0) from (
        select sum(calls) as calls from (
            from core.coverage qualify max(service_date) over (partition by source) - service_date < ?
        ) group by source)"""
    with published(home) as db:
        return int(scalar(db, query, (LONGEST_TRAINING + LONGEST_TEST).days))


def _files_within(folder: Path) -> Iterator[os.stat_result]:
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # A running night may have packed it.
                yield Path(parent, name).stat()
