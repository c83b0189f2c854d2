"""SMD tables from elsewhere: how far ours agrees with one, and what it costs in our model."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from knockon._models.errors import ModelError
from knockon._models.inputs import Input
from knockon._models.papers.dispatch.cells import Words, words
from knockon._models.papers.dispatch.layout import Train
from knockon._models.papers.dispatch.theory.heuristics import FIRST_COME, SMD, heuristics
from knockon._models.papers.dispatch.theory.junction import MOST_TRACKS, SPEEDS, Floats, Indices, TrainType
from knockon._models.papers.dispatch.theory.rules import TRACKS, TRAIN_SPEEDS, condition
from knockon._models.papers.dispatch.theory.solving import Solution
from knockon._models.papers.dispatch.theory.states import States

ANY = "any"
MOST_COMBINATIONS = 20_000

Speeds = Annotated[tuple[Literal["standing", "half", "full", "moving"], ...], BeforeValidator(words)]


class SmdRule(Input):
    """Of the rules for one set of trains, the first whose conditions hold applies."""

    point: str
    """The decision point."""
    track_1: Words = ()
    """The names or types of which the track's train has one, or `any`. Leave it out for an empty track."""
    track_2: Words = ()
    """Likewise."""
    track_3: Words = ()
    """Likewise."""
    track_4: Words = ()
    """Likewise."""
    speed_1: Speeds = ()
    """Speeds of which track 1's train must have one: standing, half, full, or moving for the last two."""
    speed_2: Speeds = ()
    """Likewise."""
    speed_3: Speeds = ()
    """Likewise."""
    speed_4: Speeds = ()
    """Likewise."""
    min_track_speed_kmh: PositiveFloat | None = None
    """Least track speed at which the rule holds."""
    max_track_speed_kmh: PositiveFloat | None = None
    """Greatest track speed at which the rule holds."""
    goes_track: int = Field(ge=0, le=MOST_TRACKS)
    """The track whose train goes, or 0 for none."""
    note: str = ""
    """Free text."""

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        for number, (names, speeds) in enumerate(zip(self.tracks, self.speeds, strict=True), start=1):
            if not names and (speeds or self.goes_track == number):
                key = f"speed_{number}" if speeds else "goes_track"
                raise ValueError(f"{key} refers to track_{number}, which is empty")
        if (self.min_track_speed_kmh or 0) > (self.max_track_speed_kmh or np.inf):
            raise ValueError("max_track_speed_kmh is below min_track_speed_kmh")
        return self

    @property
    def tracks(self) -> list[tuple[str, ...]]:
        return [getattr(self, column) for column in TRACKS]

    @property
    def speeds(self) -> list[tuple[str, ...]]:
        return [getattr(self, column) for column in TRAIN_SPEEDS]

    def is_about(self, present: Sequence[frozenset[str]]) -> bool:
        return all(
            bool(names and (ANY in listed or names & set(listed))) if listed else not names
            for listed, names in zip(self.tracks, present, strict=True)
        )

    def holds(self, states: States, numbers: Indices) -> np.ndarray:
        kmh = states.junction.levels_kmh[states.level[numbers]]
        holds = (kmh >= (self.min_track_speed_kmh or 0)) & (kmh <= (self.max_track_speed_kmh or np.inf))
        for speed, listed in zip(states.speed, self.speeds, strict=False):
            if listed:
                allowed = {*listed, *(SPEEDS[1:] if "moving" in listed else ())}
                holds &= np.isin(speed[numbers], [SPEEDS.index(name) for name in allowed & set(SPEEDS)])
        return np.asarray(holds)

    def in_words(self, is_alone: bool) -> dict[str, Any]:
        trains = [f"track {number + 1}" for number in range(MOST_TRACKS)]
        speeds = [" or ".join(listed) for listed in self.speeds]
        return {
            **{column: " ".join(names) or None for column, names in zip(TRACKS, self.tracks, strict=True)},
            "condition": condition(trains, speeds, self.min_track_speed_kmh, self.max_track_speed_kmh)
            or ("always" if is_alone else "otherwise"),
            "goes_track": self.goes_track,
        }


class Published:
    """One point's table, laid over our states. A situation is a set of named trains with all speeds given."""

    def __init__(
        self, rules: Sequence[SmdRule], solution: Solution, trains: Sequence[tuple[Train, TrainType]]
    ) -> None:
        self.rules, self.solution, self.states = rules, solution, solution.process.states
        self.decided: list[list[int]] = [[] for _ in rules]
        """For each rule, the state of each situation that it decides."""
        for present, numbers in self._situations(trains):
            for rule, decided in zip(rules, self.decided, strict=True):
                if rule.is_about(present):
                    holds = rule.holds(self.states, numbers)
                    decided += numbers[holds].tolist()
                    numbers = numbers[~holds]

    def _situations(
        self, trains: Sequence[tuple[Train, TrainType]]
    ) -> Iterator[tuple[list[frozenset[str]], Indices]]:
        point, count = self.states.junction.name, len(self.states.queues)
        choices = [
            {frozenset[str](): ()}
            | {t.names: (kind,) for t, kind in trains if t.route.get(point) == track + 1}
            for track in range(MOST_TRACKS)
        ]
        if np.prod([len(choice) for choice in choices]) > MOST_COMBINATIONS:
            raise ModelError(f"{point} has too many differently named trains to compare an SMD table with")
        for present in product(*choices):
            queues = [choice[names] for choice, names in zip(choices, present, strict=True)]
            yield list(present), self.states.with_trains(queues[:count]).ravel()

    @property
    def policy(self) -> Floats:
        """Where the table is silent, first come first served. Where it parts trains of one type, a mix."""
        votes = np.zeros_like(self.solution.policy)
        for rule, decided in zip(self.rules, self.decided, strict=True):
            if decided:
                np.add.at(votes[rule.goes_track], decided, 1)
        total = votes.sum(axis=0)
        return np.where(total > 0, votes / np.maximum(total, 1), heuristics(self.states)[FIRST_COME])

    def by_rule(self) -> pl.DataFrame:
        """Each rule with the situations that it decides, and the share in which our table says the same."""
        ours = self.solution.action
        rows = [
            rule.in_words(is_alone=sum(other.tracks == rule.tracks for other in self.rules) == 1)
            | {
                "situations": len(decided),
                "agreement_share": float(np.mean(ours[decided] == rule.goes_track)) if decided else None,
                "note": rule.note,
            }
            for rule, decided in zip(self.rules, self.decided, strict=True)
        ]
        types = dict.fromkeys(TRACKS, pl.String()) | {"agreement_share": pl.Float64()}
        return pl.DataFrame(rows, schema_overrides=types)

    def agreement(self) -> pl.DataFrame:
        """Over the situations with a choice between trains. The heuristics show what agreement is worth."""
        numbers = np.array([number for decided in self.decided for number in decided], int)
        goes = np.repeat([rule.goes_track for rule in self.rules], [len(d) for d in self.decided])
        is_choice = (self.states.queue[:, numbers] > 0).sum(axis=0) > 1
        policies = {SMD: self.solution.policy, **heuristics(self.states)}
        agreeing = [policy[goes[is_choice], numbers[is_choice]].sum() for policy in policies.values()]
        return pl.DataFrame({"policy": list(policies), "agreeing": agreeing}).with_columns(
            situations=int(is_choice.sum())
        )
