"""Records and processes for the tests of unattended running."""

import subprocess
import sys
import time

import numpy as np

from tests.records import call, write_calls


def running(days, *, late_s=60, shift_min=0, stations=("A", "B", "C")):
    """Two hourly lines through some stations, on the given days after `MONDAY`."""
    rows = []
    for day in days:
        rng = np.random.default_rng(day)
        for line, minute in ((100, 0), (200, 4)):
            for hour in range(6, 18):
                for stop, station in enumerate(stations):
                    planned = hour * 60 + minute + shift_min + 10 * stop
                    late = rng.exponential(late_s)
                    delays = (late, late + rng.uniform(0, 30))
                    rows.append(
                        call(line + hour, station, planned, planned + 1, delays, day, planned_platform="1")
                    )
    return rows


def load(knockon, home, rows, name="calls.csv", source="calls"):
    done = knockon("ingest", write_calls(home.path.parent / name, rows), "--source", source)
    assert done.returncode == 0, done.stderr


def write_settings(home, text):
    home.path.mkdir(parents=True, exist_ok=True)
    home.settings.write_text(text, encoding="utf-8")


def start(home, *words, before="", **options):
    """The command as a process of its own. `before` is Python to run in it first."""
    program = f"{before}\nfrom knockon._flows.commands.main import main\nmain()"
    command = [sys.executable, "-c", program, "--home", str(home.path), *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, limit_s=600):
    end = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < end, "it did not happen"
        time.sleep(0.3)
    return value


def have_ended(processes):
    import psutil

    def has_ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))
