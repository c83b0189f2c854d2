"""What trains depend on, and how that applies to any days or timetable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from knockon._models.hindrance.learn import waits
from knockon._models.hindrance.learn.days import Days
from knockon._models.hindrance.learn.links import NO_LINES, PLACE, Encounters, Running, followers
from knockon._models.hindrance.learn.readiness import OwnLosses, Readiness
from knockon._models.hindrance.learn.separations import ASSUMED_S
from knockon._models.railway.connections import Changing
from knockon._models.railway.uses import (
    SECTION,
    kind,
    kind_as_enum,
    platform_uses,
    same_side_uses,
    section_uses,
    situation,
)
from knockon._models.records.calls import Rules
from knockon._models.records.overrides import Dependency
from knockon._models.records.turns import PastTurns
from knockon._models.stats.arrays import floats, looked_up
from knockon._models.stats.groups import grouped

_situation, _basis = pl.col("situation"), pl.col("basis")


@dataclass(frozen=True)
class Dependencies:
    places: pl.DataFrame
    """The separation of each situation and place. Of the connections it has only those that are held."""
    apparent: pl.DataFrame
    """As `learn_apparent` gives them."""
    tracks: pl.DataFrame
    """As `learn_tracks` gives them."""
    learnt_turns: pl.DataFrame
    """The places of the turns that show in the delays."""
    readiness: Readiness
    own_losses: OwnLosses
    whole_minutes: bool
    past_turns: PastTurns
    changing: Changing
    rules: Rules

    @property
    def single_track(self) -> pl.DataFrame:
        """`station` and `neighbour`, in both orders."""
        sections = exclusive(self.tracks, self.rules).filter(_situation == "opposing")
        return sections.select(SECTION).cast(pl.String)

    def uses(self, events: pl.DataFrame, planned_waits: pl.DataFrame) -> pl.DataFrame:
        """Who takes which resource, as in `knock_on.uses`, with `separation_s` and `holds_share`.

        An event comes at least `separation_s` after the release of the use before it, and another
        `lingers_s` of that use, which is not 0 for a train that ends at a platform.
        """
        turns = planned_waits.filter(_situation == "turn")
        parts = all_uses(events, turns, exclusive(self.tracks, self.rules))
        # Each situation numbers its resources from 0; a platform's two situations share theirs.
        numbered = (
            part.with_columns((pl.col("resource") * len(parts) + number).cast(pl.Int32), **NO_LINES)
            for number, part in enumerate(parts)
        )
        ruled = (self._with_lingering(self.with_rules(part)) for part in numbered)
        kept = (part.drop(*NO_LINES, *SECTION, "limit_s", "in_vain_s") for part in ruled)
        uses = pl.concat((part.cast({pl.Float64: pl.Float32}) for part in kept), rechunk=True)
        return uses.with_columns(kind_as_enum)

    def _with_lingering(self, uses: pl.DataFrame) -> pl.DataFrame:
        has_ended = (uses["situation"] == "arrival") & (uses["release"] == uses["event"])
        if not has_ended.any():
            return uses.with_columns(lingers_s=0.0)
        ends = uses.filter(has_ended)
        after_end = self.with_rules(ends.select(PLACE).with_columns(situation("after an end")), keep_all=True)
        lingers_s = np.zeros(uses.height)
        lingers_s[has_ended.to_numpy()] = floats(after_end, "separation_s") - floats(ends, "separation_s")
        return uses.with_columns(lingers_s=lingers_s.clip(0))

    def waits(
        self, events: pl.DataFrame, calls: pl.DataFrame, turns: pl.DataFrame | None = None
    ) -> pl.DataFrame:
        """The planned turns and held connections: `event` comes at least `separation_s` after `by_event`.

        Where that is more than `limit_s` after the plan, the train leaves `in_vain_s` late instead.
        The `turns` are searched for unless they are given.
        """
        if turns is None:
            turns = waits.turns(events, calls, self.past_turns, self.learnt_turns, self.rules)
        stations = self.places.filter(_situation == "connection")["station"]
        if stations.is_empty():
            return self.planned_waits(turns, turns.clear())
        return self.planned_waits(turns, waits.connections(events, calls, turns, self.changing, stations))

    def planned_waits(self, turns: pl.DataFrame, connections: pl.DataFrame) -> pl.DataFrame:
        """As `waits`, from the turns and from connections that may or may not be held."""
        held = connections.join(self.places, on=PLACE, how="semi", nulls_equal=True, maintain_order="left")
        return self.with_rules(pl.concat([turns, held])).with_columns(kind_as_enum)

    def encounters(self, days: Days, running: Running) -> Encounters:
        planned = self.waits(days.events, days.calls)
        turns = planned.filter(_situation == "turn")
        uses = all_uses(days.events, turns, exclusive(self.tracks, self.rules))
        return Encounters([followers(part, running, turns) for part in uses], planned)

    def with_rules(self, frame: pl.DataFrame, keep_all: bool = False) -> pl.DataFrame:
        """Adds what was learnt at each row's place, and drops the rows that a setting rules out.

        A place that the training days did not have gets the usual figures of its situation.
        """
        figures = ["separation_s", "holds_share", "limit_s", "in_vain_s"]
        place, places = grouped(frame, PLACE)
        known = self.places.filter(_situation.is_in(places["situation"].unique().implode()))
        usual = looked_up(places, known.group_by("situation").agg(pl.col(figures).median()), PLACE[:1])
        default_s = _situation.replace_strict(assumed_s(self.rules), return_dtype=pl.Float64)
        places = looked_up(places, known, PLACE).with_columns(
            separation_s=pl.coalesce("separation_s", usual["separation_s"], default_s),
            holds_share=pl.coalesce("holds_share", usual["holds_share"], 1.0),
        )
        places = with_settings(places, self.rules.dependency)
        exists = holds(self.rules, True) & ((_situation != "same side") | pl.col("pairs").is_not_null())
        found, is_kept = frame.hstack(places.select(figures)[place]), places.select(exists).to_series()
        return found if keep_all or is_kept.all() else found.filter(is_kept[place])

    @property
    def table(self) -> pl.DataFrame:
        """The rows of `params.dependencies`."""
        is_single = holds(self.rules, pl.col("track") == "single")
        sections = self.tracks.filter(_situation == "opposing").with_columns(**NO_LINES)
        sections = sections.with_columns(
            is_set=holds(self.rules, None).is_not_null(),
            track=pl.when(is_single)
            .then(pl.lit("single"))
            .when(holds(self.rules, None).not_())
            .then(pl.lit("double"))
            .otherwise("track"),
        )
        places = with_settings(self.places, self.rules.dependency).filter(holds(self.rules, True))
        both = places.join(sections, on=PLACE, how="full", coalesce=True, nulls_equal=True)
        both = both.with_columns(basis=pl.when("is_set").then(pl.lit("setting")).otherwise(_basis))
        both = both.with_columns(kind, assumed=_basis.is_in(["assumed", "setting"]).fill_null(False))
        return (
            both.with_columns(pl.col(PLACE).cast(pl.String))
            .drop("shown", "is_set")
            .sort(PLACE[1], *PLACE[:1], *PLACE[2:])
        )


def assumed_s(rules: Rules) -> dict[str, int]:
    unseen_s = rules.clearance_s + rules.stand_in_s
    cleared = dict.fromkeys(["arrival", "same side"], rules.clearance_s)
    return ASSUMED_S | cleared | {"start": unseen_s, "after an end": unseen_s}


def all_uses(events: pl.DataFrame, turns: pl.DataFrame, sections: pl.DataFrame) -> list[pl.DataFrame]:
    return [platform_uses(events, turns), same_side_uses(events), *section_uses(events, sections)]


def exclusive(tracks: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """The sections that hold one train at a time. No setting makes a block, which only the records show."""
    is_single = pl.col("track") == "single"
    is_chosen = pl.when(_situation == "block").then(is_single).otherwise(holds(rules, is_single))
    return tracks.with_columns(**NO_LINES).filter(is_chosen).select("situation", *SECTION)


def fits(setting: Dependency) -> pl.Expr:
    def is_named(column: str, name: str | None) -> pl.Expr:
        return pl.lit(True) if name is None else pl.col(column).cast(pl.String).eq_missing(name)

    here = is_named("station", setting.station) & is_named("neighbour", setting.neighbour)
    if setting.neighbour:
        here |= is_named("station", setting.neighbour) & is_named("neighbour", setting.station)
    return (
        (kind == setting.kind) & here & is_named("line", setting.line) & is_named("by_line", setting.by_line)
    )


def holds(rules: Rules, otherwise: pl.Expr | bool | None) -> pl.Expr:
    """Whether each place's dependency exists, by the last setting that says so. A limit means held."""
    verdict = pl.when(_situation.is_not_null()).then(otherwise).cast(pl.Boolean)
    for setting in rules.dependency:
        if setting.holds is not None or setting.limit_s is not None:
            verdict = pl.when(fits(setting)).then(setting.holds is not False).otherwise(verdict)
    return verdict.alias("holds")


def with_settings(places: pl.DataFrame, settings: Sequence[Dependency]) -> pl.DataFrame:
    """A headway that is set is that between like events, so it leaves a block's separation alone."""
    for setting in settings:
        given = setting.model_dump(include={"separation_s", "limit_s"}, exclude_none=True)
        is_meant = fits(setting) & ~_situation.is_in(["block", "start", "after an end"])
        if given:
            places = places.with_columns(
                pl.when(is_meant).then(pl.lit(value)).otherwise(name).alias(name)
                for name, value in (given | {"basis": "setting"}).items()
            )
    return places
