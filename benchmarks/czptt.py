"""The Czech timetable with a year of change messages, and one more night on top.

The messages are generated, in the portal's numbers. `python -m benchmarks.czptt FOLDER COUNT` writes them.
"""

import gzip
import sys
import zipfile
from datetime import date, timedelta
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.commands import knockon, run, within
from benchmarks.measure import Row
from tests.ingest.readers.czptt_messages import cancellation, location, path

CHANGES = 200_000
CHANGES_PER_TRAIN = 16  # The 2026 timetable has about 12,500 paths.
CHANGES_PER_NIGHT = 800
FILES_PER_PACK = 5000
LOCATIONS = 22
DIVERSION_SHARE = 0.2  # An assumption. The others are cancellations.
FIRST_LOAD_S = 420  # A tenth of the time that fetching them takes.
FIRST_DAY, TONIGHT = date(2025, 12, 14), date(2026, 11, 21)


def _route(train: int, later_min: int = 0) -> list[str]:
    start = 240 + train * 7 % 1000 + later_min
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(start, start + 4 * LOCATIONS, 4)]
    return [
        location(30000 + train % 150 * LOCATIONS + at, clock if at else None, clock, number=train + 1)
        for at, clock in enumerate(clocks)
    ]


def _change(number: int, trains: int, issued: date, random: Random) -> tuple[str, bytes]:
    """It takes effect within three weeks, for up to five days."""
    train, days = random.randrange(trains), "1" * random.randint(1, 5)
    start, created = str(issued + timedelta(random.randrange(21))), str(issued)
    if random.random() < DIVERSION_SHARE:
        name = f"PA_K{number}"
        text = path(_route(train, 5), days, start, f"K{number}", f"T{train}", created, f"T{train}")
    else:
        name, text = f"cancel_PA_T{train}_{number}", cancellation(days, start, f"T{train}", created)
    return f"{issued:%Y-%m}_{name}.xml.zip", gzip.compress(text.encode(), 1)


def write(folder: Path, changes: int) -> None:
    trains, random = max(changes // CHANGES_PER_TRAIN, 1), Random(1)
    with zipfile.ZipFile(folder / "JR2026.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for train in range(trains):
            days = ("1111111", "0111110", "1000001")[train % 3] * 52
            archive.writestr(f"PA_T{train}.xml", path(_route(train), days, str(FIRST_DAY), f"T{train}"))
    (folder / "changes").mkdir()
    for first in range(0, changes, FILES_PER_PACK):
        with zipfile.ZipFile(folder / "changes" / f"{first:06}.zip", "w") as archive:
            for number in range(first, min(first + FILES_PER_PACK, changes)):
                issued = FIRST_DAY + (TONIGHT - FIRST_DAY) * number / changes
                archive.writestr(*_change(number, trains, issued, random))
    with zipfile.ZipFile(folder / "tonight.zip", "w") as archive:
        for number in range(changes, changes + CHANGES_PER_NIGHT):
            archive.writestr(*_change(number, trains, TONIGHT - timedelta(1), random))


def measure(changes: int = CHANGES) -> list[Row]:
    with TemporaryDirectory() as scratch:
        folder, home = Path(scratch), Path(scratch) / "home"
        run("-m", "benchmarks.czptt", folder, changes)
        weeks = [f"{TONIGHT - timedelta(7 + back)}..{TONIGHT - timedelta(back)}" for back in (1, 0)]
        knockon(home, "ingest", folder / "JR2026.zip", "--dates", weeks[0])
        year = knockon(home, "ingest", folder / "changes")
        # As in a night: the yearly file from raw/ with one more day, and then the new changes.
        day = knockon(home, "ingest", *home.glob("raw/czptt/*/JR2026.zip"), "--dates", weeks[1])
        new = knockon(home, "ingest", folder / "tonight.zip")
        night = new._replace(seconds=day.seconds + new.seconds, peak_mb=max(day.peak_mb, new.peak_mb))
        return [
            within(f"CZPTT, {changes:,} generated change messages, loaded once", year, FIRST_LOAD_S, 2),
            within(f"CZPTT, one more day and {CHANGES_PER_NIGHT} changes into that", night, 30),
        ]


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]))
