"""The learnt dependencies between trains, and how they apply to other days or to a timetable.

A dependency keeps two trains' events a separation apart. It is learnt per place: a situation at a station or
on a section, and for turns and connections also per pair of lines (`links.PLACE`). The user's
`[[rules.dependency]]` settings override what was learnt.
"""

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
    """One row per place, as from `learn_separations`. Connections are listed only if they are held."""
    apparent: pl.DataFrame
    """The separations to use where a time is estimated, from `separations.learn_apparent`."""
    tracks: pl.DataFrame
    """Whether each section is single or double track, from `tracks.learn_tracks`."""
    learnt_turns: pl.DataFrame
    """The places of the turns that were inferred from the delays, without the help of platforms."""
    readiness: Readiness
    own_losses: OwnLosses
    whole_minutes: bool
    past_turns: PastTurns
    changing: Changing
    rules: Rules

    @property
    def single_track(self) -> pl.DataFrame:
        """The single-track sections as `station` and `neighbour`, each listed in both directions."""
        sections = exclusive(self.tracks, self.rules).filter(_situation == "opposing")
        return sections.select(SECTION).cast(pl.String)

    def uses(self, events: pl.DataFrame, planned_waits: pl.DataFrame) -> pl.DataFrame:
        """The resource uses of these events (see `railway.uses`), with `separation_s` and `holds_share`.

        A use may begin no sooner than its own `separation_s`, plus the previous use's `lingers_s`, after that
        use's release. `lingers_s` is 0 except for a train that ends at a platform and is not seen to leave.
        """
        turns = planned_waits.filter(_situation == "turn")
        parts = all_uses(events, turns, exclusive(self.tracks, self.rules))
        # Each frame of uses numbers its resources from 0, so the numbers are interleaved to make them unique.
        # `arrival` and `start` are in the same frame, and so share their platform tracks.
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

        If waiting for a feeder would delay the train by more than `limit_s`, the train gives up and leaves
        `in_vain_s` late. The search for turns is slow, and is skipped if `turns` is given.
        """
        if turns is None:
            turns = waits.turns(events, calls, self.past_turns, self.learnt_turns, self.rules)
        stations = self.places.filter(_situation == "connection")["station"]
        if stations.is_empty():
            return self.planned_waits(turns, turns.clear())
        return self.planned_waits(turns, waits.connections(events, calls, turns, self.changing, stations))

    def planned_waits(self, turns: pl.DataFrame, connections: pl.DataFrame) -> pl.DataFrame:
        """The same frame as `waits` returns, from given turns and connections. Unheld ones are dropped."""
        held = connections.join(self.places, on=PLACE, how="semi", nulls_equal=True, maintain_order="left")
        return self.with_rules(pl.concat([turns, held])).with_columns(kind_as_enum)

    def encounters(self, days: Days, running: Running) -> Encounters:
        """Find the pairs of trains on these days in which one may have held up the other."""
        planned = self.waits(days.events, days.calls)
        turns = planned.filter(_situation == "turn")
        uses = all_uses(days.events, turns, exclusive(self.tracks, self.rules))
        return Encounters([followers(part, running, turns) for part in uses], planned)

    def with_rules(self, frame: pl.DataFrame, keep_all: bool = False) -> pl.DataFrame:
        """Add the figures learnt for each row's place: separation, `holds_share` and connection limits.

        A place that training did not have gets the median separation and `holds_share` of its situation.
        Unless `keep_all` is set, rows are dropped where a setting removes the dependency, and so are
        `same side` rows at places where training did not show that dependency.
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
    """The default separation of each situation, for places where the records show none."""
    unseen_s = rules.clearance_s + rules.stand_in_s
    cleared = dict.fromkeys(["arrival", "same side"], rules.clearance_s)
    return ASSUMED_S | cleared | {"start": unseen_s, "after an end": unseen_s}


def all_uses(events: pl.DataFrame, turns: pl.DataFrame, sections: pl.DataFrame) -> list[pl.DataFrame]:
    return [platform_uses(events, turns), same_side_uses(events), *section_uses(events, sections)]


def exclusive(tracks: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """The sections that hold one train at a time: single track (`opposing`) and single blocks (`block`).

    A setting can add or remove single track. Blocks are learnt from the records alone.
    """
    is_single = pl.col("track") == "single"
    is_chosen = pl.when(_situation == "block").then(is_single).otherwise(holds(rules, is_single))
    return tracks.with_columns(**NO_LINES).filter(is_chosen).select("situation", *SECTION)


def fits(setting: Dependency) -> pl.Expr:
    """An expression for whether a `[[rules.dependency]]` setting applies to each row's place."""

    def is_named(column: str, name: str | None) -> pl.Expr:
        return pl.lit(True) if name is None else pl.col(column).cast(pl.String).eq_missing(name)

    here = is_named("station", setting.station) & is_named("neighbour", setting.neighbour)
    if setting.neighbour:
        here |= is_named("station", setting.neighbour) & is_named("neighbour", setting.station)
    return (
        (kind == setting.kind) & here & is_named("line", setting.line) & is_named("by_line", setting.by_line)
    )


def holds(rules: Rules, otherwise: pl.Expr | bool | None) -> pl.Expr:
    """An expression for whether each place's dependency exists.

    The last matching setting that gives `holds` or `limit_s` decides; a `limit_s` alone means that the
    connection is held. Where no setting matches, the value is `otherwise`.
    """
    verdict = pl.when(_situation.is_not_null()).then(otherwise).cast(pl.Boolean)
    for setting in rules.dependency:
        if setting.holds is not None or setting.limit_s is not None:
            verdict = pl.when(fits(setting)).then(setting.holds is not False).otherwise(verdict)
    return verdict.alias("holds")


def with_settings(places: pl.DataFrame, settings: Sequence[Dependency]) -> pl.DataFrame:
    """Override `separation_s` and `limit_s` where a setting gives them, and set `basis` to `setting`.

    A headway setting is the time between two entries or two exits, so it does not apply to a `block`. A
    platform setting runs from a departure to an arrival, so it does not apply to `start` or `after an end`.
    """
    for setting in settings:
        given = setting.model_dump(include={"separation_s", "limit_s"}, exclude_none=True)
        is_meant = fits(setting) & ~_situation.is_in(["block", "start", "after an end"])
        if given:
            places = places.with_columns(
                pl.when(is_meant).then(pl.lit(value)).otherwise(name).alias(name)
                for name, value in (given | {"basis": "setting"}).items()
            )
    return places
