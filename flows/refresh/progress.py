"""How far a long refresh has come, and about how long it will still take."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from knockon._flows.console import tell

# A refresh shorter than this needs no word on its progress.
EVERY_S = 15.0
# What each family costs beside the others, roughly, on national records. One that is not listed counts as 1.
WORK = {"station": 2.5, "junction": 4.0, "network": 1.4, "dispatch": 1.6, "whatif": 4.5}
# A family that has outlasted its estimate is taken to need this share of its time again.
OVERRUN = 0.25


@dataclass
class Progress:
    families: Sequence[str]
    at_once: int
    started: dict[str, float] = field(default_factory=dict)
    took_s: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def working_on(self, family: str) -> Iterator[None]:
        tell(f"  {family}")
        self.started[family] = time.monotonic()
        try:
            yield
        finally:
            self.took_s[family] = time.monotonic() - self.started[family]

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Prints a line now and then."""
        is_over = threading.Event()

        def repeat() -> None:
            while not is_over.wait(EVERY_S):
                if self.started:
                    tell(f"  {self.in_words(time.monotonic())}")

        threading.Thread(target=repeat, daemon=True).start()
        try:
            yield
        finally:
            is_over.set()

    def in_words(self, now: float) -> str:
        done, started = dict(self.took_s), dict(self.started)
        spent = _duration(now - min(started.values()))
        said = f"{len(done)} of {len(self.families)} families done after {spent}"
        if not done or len(done) == len(self.families):
            return said
        return f"{said}; about {_duration(self._left_s(done, started, now))} left"

    def _left_s(self, done: dict[str, float], started: dict[str, float], now: float) -> float:
        """The finished families set the pace, and each of the others goes to the first free worker."""
        pace_s = sum(done.values()) / sum(WORK.get(family, 1) for family in done)
        workers = [0.0] * self.at_once
        for family in sorted(self.families, key=lambda family: family not in started):
            if family not in done:
                spent_s = now - started.get(family, now)
                left_s = max(pace_s * WORK.get(family, 1) - spent_s, OVERRUN * spent_s)
                workers[workers.index(min(workers))] += left_s
        return max(workers)


def _duration(seconds: float) -> str:
    return f"{max(5 * round(seconds / 5), 5)} s" if seconds < 90 else f"{round(seconds / 60)} min"
