"""The changes worth trying for a line. Each applies to all its trains, so its pattern stays regular."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.whatif.changes.editing import picked, whole_runs
from knockon._models.whatif.changes.file import Changes, Move, Shift, Trains

SHIFTS_MIN = (1, -1, 2, -2, 3, -3)
# A platform counts as reachable from a neighbour if this many trains a day go that way.
FEWEST_PER_DAY = 0.5
# Platform changes are tried at only this many stations per line: those with the most waiting.
PLACES_PER_LINE = 2


@dataclass(frozen=True)
class Candidate:
    line: str
    direction: str | None
    """None for both directions."""
    station: str
    minutes: int | None = None
    from_platform: str | None = None
    to_platform: str | None = None

    @property
    def change(self) -> str:
        return "shift" if self.minutes else "platform"

    @property
    def keys(self) -> dict[str, str | int | None]:
        move = {"station": self.station, "from": self.from_platform, "to": self.to_platform}
        keys = {"line": self.line, "direction": self.direction} | (
            {"minutes": self.minutes} if self.minutes else move
        )
        return {key: value for key, value in keys.items() if value is not None}

    @property
    def changes(self) -> Changes:
        return Changes.model_validate({self.change: [self.keys]})

    @property
    def text(self) -> str:
        """The change as it would be written in a what-if file."""
        keys = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in self.keys.items())
        return f"[[{self.change}]]\n{''.join(keys)}"

    @property
    def words(self) -> str:
        trains = f"line {self.line}" + (f" ({self.direction})" if self.direction else "")
        if self.minutes:
            return f"Run {trains} {abs(self.minutes)} min {'later' if self.minutes > 0 else 'earlier'}"
        return f"Move {trains} at {self.station} from platform {self.from_platform} to {self.to_platform}"

    def picks(self, calls: pl.DataFrame) -> np.ndarray:
        """Which calls it changes."""
        trains: Trains = (Shift if self.minutes else Move).model_validate(self.keys)
        here = {"station": [self.station], "platform": [str(self.from_platform)]}
        chosen = (
            whole_runs(calls, trains, self.change)
            if self.minutes
            else picked(calls, trains.picks | here, self.change)
        )
        return calls.select(chosen).to_series().to_numpy()


def shifts(line: str, station: str, calls: pl.DataFrame) -> Iterator[Candidate]:
    """The candidate shifts of a line: of each direction alone, and of the whole line.

    Shifting the whole line leaves its own turns and crossings as they are.
    """
    directions = calls.filter(line=line)["direction"].drop_nulls().unique().sort().to_list()
    for direction in (None, *directions) if len(directions) > 1 else (None,):
        for minutes in SHIFTS_MIN:
            yield Candidate(line, direction, station, minutes)


def moves(line: str, waits: pl.DataFrame, calls: pl.DataFrame) -> Iterator[Candidate]:
    """The candidate platform changes of a line, at the stations where `waits` shows most platform waiting.

    A platform is a candidate only if trains already use it to and from the same neighbours.
    """
    stations = (
        waits.group_by("station").agg(pl.col("knock_on_min").sum()).sort(-pl.col("knock_on_min"), "station")
    )
    fewest = FEWEST_PER_DAY * calls["service_date"].n_unique()
    for station in stations["station"].head(PLACES_PER_LINE):
        here = calls.filter(pl.col("station") == station, pl.col("platform").is_not_null())
        sides = pl.concat(
            here.select("line", "direction", "platform", side=side)
            for side in ("previous_station", "next_station")
        )
        sides = sides.drop_nulls("side").filter(pl.len().over("platform", "side") >= fewest)
        reach = {platform: set(found["side"]) for (platform,), found in sides.group_by("platform")}
        own = sides.filter(line=line)
        for platform in own["platform"].unique().sort():
            trains = own.filter(platform=platform)
            directions = trains["direction"].drop_nulls().unique().sort().to_list()
            for direction in (None, *directions) if len(directions) > 1 else (None,):
                needed = set((trains.filter(direction=direction) if direction else trains)["side"])
                for other in sorted(reach):
                    if other != platform and needed <= reach[other]:
                        yield Candidate(line, direction, station, None, platform, other)
