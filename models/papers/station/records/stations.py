"""The loss model of every station in the calls: its results, its simulation check, and `p_loss`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

import polars as pl

from knockon._models.outcome import Outcome
from knockon._models.papers.station.loss import Losses, losses
from knockon._models.papers.station.options import Options, RouteRule
from knockon._models.papers.station.records.learned import Learned, learned_stations
from knockon._models.papers.station.records.streams import STREAM, measured_trains, served_hours, streams_of
from knockon._models.papers.station.simulation.loss_model import against_product_form, simulate_losses
from knockon._models.papers.station.simulation.traffic import Experiment
from knockon._models.papers.station.theory.layout import HandlingLaw, Routing, Station
from knockon._models.papers.station.theory.rerouting import reroute
from knockon._models.study import Study

Row = dict[str, Any]

# Thousands of stations are searched each night, so each gets less effort than a scenario.
EXHAUSTIVE_UP_TO = 32
FEWEST_SIMULATED = 10
"""A line with fewer trains in a replication is simulated but not tested."""
ROUTING_KEYS = set(Routing.model_fields)


def solve_stations(
    study: Study, streams: pl.DataFrame, options: Options, outcome: Outcome
) -> dict[str, pl.DataFrame]:
    """The frames `stations`, `lines`, `tracks`, `moves` and `simulation`; each is left out if empty."""
    experiment = Experiment(**options.simulation.model_dump())
    sizes = streams.drop_nulls("route").group_by("station").agg(pl.col("trains").sum())
    busiest = sizes.sort("trains", "station", descending=[True, False]).head(options.simulate_busiest)
    to_simulate = set(busiest["station"])
    matched: list[RouteRule] = []
    rows: dict[str, list[Row]] = defaultdict(list)
    for learned in learned_stations(streams, options, study.rules):
        matched += filter(None, learned.rules)
        with outcome.isolated(learned.code):
            solved = losses(learned.station(), experiment, study.rng("station", learned.code))
            rows["stations"].append(_station_row(learned, solved))
            rows["lines"] += _line_rows(learned, solved)
            rows["tracks"] += [{"station": learned.code} | track for track in solved.tracks()]
            _note_layout(learned, solved, outcome)
            if not solved.why_simulated:
                rows["moves"] += _move_rows(learned, solved.station, options)
                if learned.code in to_simulate or learned.has_layout:
                    rows["simulation"] += _simulation_rows(learned, solved, experiment, study)
    _note_unmatched(options, matched, study, outcome)
    return {name: pl.DataFrame(found, infer_schema_length=None) for name, found in rows.items() if found}


def loss_predictions(
    study: Study, trains: pl.DataFrame, tracks: pl.DataFrame, options: Options, outcome: Outcome
) -> pl.DataFrame:
    """`p_loss` per stream, from the test period's planned trains."""
    streams = streams_of(trains, served_hours(study.timetable, study.hours), tracks)
    experiment, rows = Experiment(**options.simulation.model_dump()), []
    for learned in learned_stations(streams, options, study.rules):
        with outcome.isolated(learned.code):
            solved = losses(learned.station(), experiment, study.rng("p_loss", learned.code))
            for stream, acceptance in zip(learned.streams, solved.acceptance, strict=True):
                rows.append(_key(stream) | {"p_loss": 1 - acceptance})
    return pl.DataFrame(rows, schema=dict.fromkeys(STREAM, pl.Categorical) | {"p_loss": pl.Float64}).fill_nan(
        None
    )


def _key(stream: Row) -> Row:
    return {name: stream[name] for name in STREAM}


def _station_row(learned: Learned, solved: Losses) -> Row:
    return {
        "station": learned.code,
        "layout": learned.layout,
        "method": solved.method,
        "tracks": len(solved.station.tracks),
        "per_hour": sum(line.per_hour for line in solved.station.lines),
        "acceptance": solved.overall_acceptance,
    }


def _line_rows(learned: Learned, solved: Losses) -> Iterator[Row]:
    for stream, line, acceptance, busy in zip(
        learned.streams, solved.station.lines, solved.acceptance, solved.busy, strict=True
    ):
        yield _key(stream) | {
            "route": line.route,
            "routing": line.model_dump_json(include=ROUTING_KEYS, exclude_defaults=True),
            "per_hour": line.per_hour,
            "handling_s": stream["handling_s"],
            "handling_assumed": stream["handling_assumed"],
            "occupation_s": stream["handling_s"] + learned.clearance_s,
            "acceptance": acceptance,
            "busy": busy,
        }


def _move_rows(learned: Learned, station: Station, options: Options) -> Iterator[Row]:
    lines = station.lines
    if not any(line.alternatives for line in lines) or not any(line.weight for line in lines):
        return
    if learned.has_layout:
        found = reroute(station, options.least_gain)
    else:
        found = reroute(station, options.least_gain, EXHAUSTIVE_UP_TO, most_at_once=1)
    for stream, line, path in zip(learned.streams, lines, found.choice, strict=True):
        if path:
            other = stream["others"][path - 1] if stream["others"] else {}
            yield _key(stream) | {
                "to_platform": other.get("platform"),
                "to_route": line.paths[path].route,
                "per_hour": line.per_hour,
                "times_used": other.get("times"),
                "acceptance_before": found.before,
                "acceptance_after": found.after,
            }


def _simulation_rows(learned: Learned, solved: Losses, experiment: Experiment, study: Study) -> Iterator[Row]:
    """Every law of handling times should give the product form's answer, which depends on means alone."""
    trains = measured_trains(replace(study, calls=study.calls.filter(station=learned.code)))
    here = trains.group_by(STREAM).agg(pl.col("handling_s") / 60)
    samples = {tuple(key): sorted(minutes) for *key, minutes in here.iter_rows()}
    lines = [
        line.model_copy(update={"handling_samples_min": samples[tuple(_key(stream).values())]})
        for line, stream in zip(solved.station.lines, learned.streams, strict=True)
    ]
    station = solved.station.model_copy(update={"lines": lines})
    for law in get_args(HandlingLaw):
        rng = study.rng("station", learned.code, law)
        runs = simulate_losses(station, experiment.model_copy(update={"handling": law}), rng)
        for row in against_product_form(station, runs, solved.acceptance).iter_rows(named=True):
            stream = learned.streams[int(row.pop("line"))]
            if stream["per_hour"] * experiment.hours >= FEWEST_SIMULATED:
                yield _key(stream) | row | {"handling": law, "replications": experiment.replications}


def _note_layout(learned: Learned, solved: Losses, outcome: Outcome) -> None:
    if solved.why_simulated:
        outcome.note("not possible", f"{solved.why_simulated} No moves are suggested.", learned.code)
    if learned.layout == "platforms":
        return
    text = "p_loss counts blocking anywhere on a route; conflicts are of platforms."
    outcome.note("bias", text, learned.code)
    if not learned.has_layout:
        text = f"The entry tracks are those of {learned.layout} and may have changed. A train on another "
        text += "way holds its platform, and its side's first track if known."
        outcome.note("assumed", text, learned.code)
        return
    unrouted = {s["line"] for s, rule in zip(learned.streams, learned.rules, strict=True) if not rule}
    if names := ", ".join(sorted(unrouted)):
        text = f"No route in the settings for some trains of {names}: they hold only their platform."
        outcome.note("assumed", text, learned.code)


def _note_unmatched(options: Options, matched: list[RouteRule], study: Study, outcome: Outcome) -> None:
    asked = {station.casefold() for station in study.stations}
    for number, rule in enumerate(options.routes, 1):
        if rule not in matched and (not asked or rule.station.casefold() in asked):
            keys = rule.model_dump_json(include=set(STREAM), exclude_none=True)
            text = f"station.route[{number}] applies to no train of this source: {keys}."
            outcome.note("not possible", text)
