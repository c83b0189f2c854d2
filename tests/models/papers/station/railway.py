"""Three weeks at station X, where line B follows line A onto platform 1 and A is often late."""

import numpy as np

from tests.records import call

TRAIN, TEST = "2025-03-03..2025-03-16", "2025-03-17..2025-03-23"
TEST_DAYS = range(14, 21)


def run_of(number, line, minute, day, delay_s, platform="1", held_up_s=0, **more):
    """A run from the line's own origin to X, where it stands for two minutes. No delay means unmeasured."""
    here = None if delay_s is None else delay_s + held_up_s
    common = {"day": day, "line": line, "direction": "up"}
    return [
        call(number, f"from {line}", None, minute - 10, (None, delay_s), planned_platform="1", **common),
        call(number, "X", minute, minute + 2, (here, here), planned_platform=platform, **common, **more),
    ]


def weeks(days=range(21), seed=0, measured=True):
    """A and B come hourly, B with one minute of buffer. C has the platform to itself, and at times uses 2."""
    rng, rows = np.random.default_rng(seed), []
    for day in days:
        for hour in range(6, 16):
            late_s, on_time = (
                (int(rng.choice([0, 20, 150], p=[0.4, 0.3, 0.3])), 0) if measured else (None, None)
            )
            moved = {"actual_platform": "2" if measured and hour == 7 else None}
            rows += run_of(100 + hour, "A", 60 * hour, day, late_s)
            rows += run_of(200 + hour, "B", 60 * hour + 4, day, on_time, held_up_s=90 * (late_s == 150))
            rows += run_of(300 + hour, "C", 60 * hour + 32, day, on_time, **moved)
    return rows
