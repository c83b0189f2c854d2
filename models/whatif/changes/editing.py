"""Shifting, moving, copying and cancelling the trains of prepared calls."""

from collections.abc import Mapping
from difflib import get_close_matches

import polars as pl

from knockon._models.errors import ModelError
from knockon._models.records.calls import planned_time
from knockon._models.stats.groups import is_first, key_of
from knockon._models.whatif.changes.file import Add, AtStation, Changes, Dwell, Move, Trains

NAMES_OFFERED = 8  # The most names that an error suggests. More would bury the message.

_ARRIVAL, _DEPARTURE = (pl.col(f"planned_{event}", f"actual_{event}") for event in ("arrival", "departure"))


class ChangeError(ModelError):
    """A change matches no train, or cannot be made."""


def edited(calls: pl.DataFrame, changes: Changes) -> pl.DataFrame:
    """Apply the changes to the calls. The calls of an added train have a null `origin`, and `is_copy` set."""
    for number, move in enumerate(changes.platform, 1):
        calls = _moved(calls, move, f"platform[{number}]")
    for number, dwell in enumerate(changes.dwell, 1):
        calls = _with_dwell(calls, dwell, f"dwell[{number}]")
    for number, shift in enumerate(changes.shift, 1):
        calls = _later(calls, whole_runs(calls, shift, f"shift[{number}]") * round(60 * shift.minutes))
    parts = [calls]
    for number, add in enumerate(changes.add, 1):
        parts.append(_copies(calls, add, f"add[{number}]", after=parts[-1]))
    for number, cancel in enumerate(changes.cancel, 1):
        parts[0] = parts[0].filter(~whole_runs(calls, cancel, f"cancel[{number}]"))
    # Coupled portions stay one train only while they keep the same time and platform.
    together = key_of("train", "platform", "cancelled", planned_time)
    calls = pl.concat(parts, rechunk=True)
    follows = ~calls["leads"] & ~calls["cancelled"]
    coupled = calls["train"].is_in(calls["train"].filter(follows).implode()).arg_true()
    leads = calls[coupled].select(pl.col("leads") | together.is_first_distinct()).to_series()
    return calls.with_columns(leads=calls["leads"].clone().scatter(coupled, leads) & ~calls["cancelled"])


def picked(calls: pl.DataFrame, picks: Mapping[str, list[str]], name: str) -> pl.Expr:
    """An expression for the calls that match all the keys of `picks`.

    Raises `ChangeError`, with suggestions, if any value matches no call.
    """
    fits, so_far = pl.lit(True), ""
    for key, values in picks.items():
        found = calls.select(pl.col(key).filter(fits & pl.col(key).is_in(values)).unique()).to_series()
        if missing := sorted(set(values) - set(found)):
            known = calls.select(pl.col(key).filter(fits).drop_nulls().unique().sort()).to_series().to_list()
            like = (
                known if len(known) <= NAMES_OFFERED else get_close_matches(missing[0], known, NAMES_OFFERED)
            )
            offer = f"; try {', '.join(map(repr, like))}" if like else ""
            raise ChangeError(f"{name} matches no train: none{so_far} has {key} {missing[0]!r}{offer}")
        fits = fits & pl.col(key).is_in(values).fill_null(False)
        so_far += f" {'and' if so_far else 'with'} {key} {' or '.join(values)}"
    return fits


def at_station(calls: pl.DataFrame, change: AtStation, name: str, **more: list[str]) -> pl.Expr:
    return picked(calls, change.picks | {"station": [change.station]} | more, name)


def whole_runs(calls: pl.DataFrame, trains: Trains, name: str) -> pl.Expr:
    runs = calls.select(pl.col("run").filter(picked(calls, trains.picks, name)).unique())
    return pl.col("run").is_in(runs["run"].implode())


def _later(calls: pl.DataFrame, seconds: pl.Expr | int) -> pl.DataFrame:
    return calls.with_columns(_ARRIVAL + seconds, _DEPARTURE + seconds)


def _moved(calls: pl.DataFrame, move: Move, name: str) -> pl.DataFrame:
    only = {"platform": [move.from_platform]} if move.from_platform else {}
    moves = at_station(calls, move, name, **only) & pl.col("platform").ne_missing(move.to)
    return calls.with_columns(
        pl.when(moves).then(pl.lit(move.to, pl.Categorical)).otherwise(column).alias(column)
        for column in ("platform", "held_platform")
    )


def _with_dwell(calls: pl.DataFrame, dwell: Dwell, name: str) -> pl.DataFrame:
    stop_s, longer_s = pl.col("planned_departure") - pl.col("planned_arrival"), round(60 * dwell.minutes)
    dwells = at_station(calls, dwell, name) & stop_s.is_not_null() & ~pl.col("passes")
    shortest = calls.filter(dwells).select("train_number", stop_s=stop_s).sort("stop_s", "train_number")
    if shortest.is_empty():
        raise ChangeError(f"{name} matches no train: these start, end or do not stop at {dwell.station}")
    train, shortest_s = shortest.row(0)
    if shortest_s + longer_s < 0:
        raise ChangeError(
            f"{name} is impossible: train {train} stops for {shortest_s / 60:g} min at {dwell.station}, "
            "so it would leave before it arrives"
        )
    stops_made = dwells.cum_sum().over("run").cast(pl.Int64)
    return calls.with_columns(_ARRIVAL + (stops_made - dwells) * longer_s, _DEPARTURE + stops_made * longer_s)


def _copies(calls: pl.DataFrame, add: Add, name: str, after: pl.DataFrame) -> pl.DataFrame:
    """The calls of the trains that one `[[add]]` copies, numbered after the runs and trains of `after`.

    A copy runs as planned, even if its original was cancelled or diverted that day.
    """
    copies = _later(calls.filter(whole_runs(calls, add, name)), round(60 * add.minutes))
    return without_records(copies).with_columns(
        (pl.col("train_number", "run_id").cast(pl.String) + f"{add.minutes:+g}").cast(pl.Categorical),
        is_copy=True,
        run=pl.col("run") + after["run"].max() + 1,
        train=pl.col("train") + after["train"].max() + 1,
    )


def without_records(calls: pl.DataFrame) -> pl.DataFrame:
    """The calls as they were planned, with the same columns."""
    unknown = ["actual_arrival", "actual_departure", "arrival_delay_s", "departure_delay_s", "origin"]
    return calls.with_columns(
        *(pl.lit(None, calls.schema.get(name, pl.Int64)).alias(name) for name in unknown),
        is_copy=False,
        held_platform="platform",
        cancelled=False,
        diverted=False,
        arrives=pl.col("planned_arrival").is_not_null() & ~pl.col("passes"),
        departs=pl.col("planned_departure").is_not_null() & ~pl.col("passes"),
        leads=is_first(calls["train"]),
    )
