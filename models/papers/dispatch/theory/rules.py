"""A policy as a table for dispatchers: the trains present, a condition, and who goes.

Of the rules for one set of trains, the first whose condition holds applies. The last has no condition.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from knockon._models.papers.dispatch.theory.junction import MOST_TRACKS, SPEEDS, Floats, Indices
from knockon._models.papers.dispatch.theory.solving import Solution
from knockon._models.papers.dispatch.theory.states import Queue

Box = tuple[slice, ...]

TRACKS = [f"track_{number + 1}" for number in range(MOST_TRACKS)]
TRAIN_SPEEDS = [f"speed_{number + 1}" for number in range(MOST_TRACKS)]
READABLE = ["rule", *TRACKS, "condition", "goes_track", "goes"]
_SCHEMA = {
    **dict.fromkeys([*TRACKS, "condition", "goes", *TRAIN_SPEEDS], pl.String()),
    **dict.fromkeys(["min_track_speed_kmh", "max_track_speed_kmh"], pl.Float64()),
    "goes_track": pl.Int64(),
}
_WORDS = {"half": "at half speed", "full": "at full speed", "half or full": "moving"}
_WORDS |= {"standing or half": "below full speed", "standing or full": "standing or at full speed"}


def rule_table(solution: Solution) -> pl.DataFrame:
    states, rows = solution.process.states, []
    for queues in sorted(product(*states.queues), key=lambda queues: sum(map(bool, queues)))[1:]:
        rules = list(_decision_list(solution.action[states.with_trains(queues)]))
        for box, action in rules:
            row = _row(queues, box, action, states.junction.levels_kmh)
            rows.append(row | {"condition": row["condition"] or ("otherwise" if rules[1:] else "always")})
    return pl.DataFrame(rows, schema=_SCHEMA).with_row_index("rule", offset=1)


def condition(
    trains: Sequence[str], speeds: Sequence[str | None], low: float | None, high: float | None
) -> str:
    """In words. `trains` and `speeds` are by track; `low` and `high` bound the track speed."""
    parts = [
        f"{train}{f' on track {track + 1}' if trains.count(train) > 1 else ''} {_WORDS.get(speed, speed)}"
        for track, (train, speed) in enumerate(zip(trains, speeds, strict=True))
        if speed
    ]
    if low and high:
        parts.append(f"track speed {low:g} km/h" if low == high else f"track speed {low:g} to {high:g} km/h")
    elif low or high:
        parts.append(f"track speed {f'at least {low:g}' if low else f'at most {high:g}'} km/h")
    return ", ".join(parts)


def _decision_list(actions: Indices) -> Iterator[tuple[Box, int]]:
    """Exceptions to the most common action, each the box that settles most of what is still open."""
    usual = int(np.bincount(actions.ravel()).argmax())
    is_open = np.ones(actions.shape, bool)
    while exceptions := sorted(set(actions[is_open].tolist()) - {usual}):
        size, open_cells = _box_sums(np.ones(actions.shape)), _box_sums(is_open)
        settled = np.array([_box_sums(is_open & (actions == action)) for action in exceptions])
        merit = np.where(settled == open_cells, settled + size / (actions.size + 1), 0)
        best, *corner = np.unravel_index(merit.argmax(), merit.shape)
        box = tuple(_ranges(length)[index] for length, index in zip(actions.shape, corner, strict=True))
        is_open[box] = False
        yield box, exceptions[best]
    yield tuple(slice(0, length) for length in actions.shape), usual


@cache
def _ranges(length: int) -> list[slice]:
    return [slice(start, stop) for start in range(length) for stop in range(start + 1, length + 1)]


@cache
def _members(length: int) -> Floats:
    return np.array([np.eye(length)[part].sum(axis=0) for part in _ranges(length)])


def _box_sums(cells: np.ndarray) -> Floats:
    """The sum over every box, with one axis of `_ranges` for each axis of the cells."""
    for length in cells.shape:
        cells = np.tensordot(cells, _members(length), (0, 1))
    return cells


def _row(queues: Sequence[Queue], box: Box, action: int, levels_kmh: Floats) -> dict[str, Any]:
    *ranges, levels = box
    chosen = iter(SPEEDS[part] for part in ranges)
    speeds = [" or ".join(own) if queue and (own := next(chosen)) != SPEEDS else None for queue in queues]
    low = float(levels_kmh[levels.stop - 1]) if levels.stop < len(levels_kmh) else None
    high = float(levels_kmh[levels.start]) if levels.start else None
    return {
        **{
            column: " then ".join(kind.name for kind in queue) or None
            for column, queue in zip(TRACKS, queues, strict=False)
        },
        **dict(zip(TRAIN_SPEEDS, speeds, strict=False)),
        "min_track_speed_kmh": low,
        "max_track_speed_kmh": high,
        "condition": condition([queue[0].name if queue else "" for queue in queues], speeds, low, high),
        "goes_track": action,
        "goes": queues[action - 1][0].name if action else "none",
    }
