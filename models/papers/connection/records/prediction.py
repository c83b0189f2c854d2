"""Which connections will be made and how late their trains will leave, from the past and a timetable.

A train leaves at the latest of its own delay and the holds for its feeders. These are taken for
independent, so the law of its departure is the product of theirs.
"""

import numpy as np
import polars as pl

from knockon._models.delays.laws import DelayLaws
from knockon._models.delays.tails import Floats
from knockon._models.papers.connection.records.transfers import feeder_calls
from knockon._models.papers.connection.theory.behaviour import Behaviour, is_first_feeder
from knockon._models.papers.connection.theory.grid import GRID_S, MIDDLES_S, law_below
from knockon._models.records.calls import first_run_like
from knockon._models.stats.groups import first_rows, key_of
from knockon._models.stats.shrinkage import Shrinkage, shrunk_means

_TRAIN = ["starts", "station", "line", "direction", "connecting_train"]
_TRAINS = [_TRAIN[:1], _TRAIN[:2], _TRAIN[:4], _TRAIN]
_PAIRS = [
    ["slack_min"],
    ["slack_min", "station"],
    ["slack_min", "station", "feeder_train", "connecting_train"],
]

PREDICTIONS = ["p_fitted", "p_never", "p_history", "fitted_delay_s", "never_delay_s", "history_delay_s"]
_CHUNK = 1000


def predict(past: pl.DataFrame, planned: pl.DataFrame, laws: DelayLaws) -> pl.DataFrame:
    """The columns `PREDICTIONS`, row for row with `planned`, which is in order of departure."""
    behaviour = Behaviour(past)
    limit_s, share = behaviour.of(planned)
    departures = (
        past.select("departure", *_TRAIN, "delay_s")
        .filter(is_first_feeder, pl.col("delay_s").is_not_null())
        .join(behaviour.held_s(), on="departure", how="left", maintain_order="left")
    )
    delay_s, trains = departures["delay_s"].to_numpy(), Shrinkage(departures, planned, _TRAINS)
    own_s = delay_s - departures["held_s"].fill_null(0).to_numpy()
    own_below = trains.shares_below(own_s, MIDDLES_S)
    never_s, history_s = trains.means(np.column_stack([own_s, delay_s])).T

    cases = planned.select(
        "departure",
        "slack_s",
        own=trains.of_cases,
        law=laws.of(feeder_calls(planned)),
        limit_s=limit_s,
        share=share,
    )
    # A departure and its feeders repeat from day to day, and are worked out once.
    departure, alike = cases["departure"].rle_id().to_numpy(), cases.select(key_of(*cases.columns[1:]))
    model = first_run_like(alike.with_columns(run=departure), "key_of")
    first, distinct = first_rows(departure), np.flatnonzero(model == departure)
    chunks = cases[distinct].with_columns(chunk=pl.col("departure").rle_id() // _CHUNK).partition_by("chunk")
    found = np.hstack([_chances(chunk, own_below, laws) for chunk in chunks])
    p_fitted, p_never, held_s = found[
        :, np.searchsorted(distinct, first[model] + np.arange(cases.height) - first[departure])
    ]
    columns = [p_fitted, p_never, _history(past, planned), never_s + held_s, never_s, history_s]
    return pl.DataFrame(dict(zip(PREDICTIONS, columns, strict=True)))


def _chances(cases: pl.DataFrame, own_below: Floats, laws: DelayLaws) -> Floats:
    """Three rows: the chance of the connection with holds and without, and the mean delay that holds add."""
    slack_s, limit_s, share = (cases[name].to_numpy()[:, None] for name in ("slack_s", "limit_s", "share"))

    def there_by(time_s: Floats) -> Floats:
        """A whole-minute feed records all of a minute as its beginning."""
        at_s = time_s + slack_s if laws.resolution_s < 60 else ((time_s + slack_s) // 60 + 1) * 60
        return law_below(laws, cases["law"].to_numpy().astype(np.intp), at_s)

    there, in_limit, own = there_by(GRID_S), there_by(limit_s), own_below[cases["own"].to_numpy()]
    no_hold_beyond = np.maximum(1 - share * np.maximum(in_limit - there_by(MIDDLES_S), 0), 1e-9)
    train = cases["departure"].rle_id().to_numpy()
    firsts = np.flatnonzero(cases["departure"].is_first_distinct())
    leaves_below = own * np.multiply.reduceat(no_hold_beyond, firsts)[train]

    def mean_over(below: Floats, values: Floats) -> Floats:
        return np.asarray((np.diff(below, prepend=0, append=1) * values).sum(axis=1))

    # For each time at which the train would leave without this feeder: they are there, or it waits for them.
    made = mean_over(leaves_below / no_hold_beyond, there + share * np.maximum(in_limit - there, 0))
    chances = np.clip([made, mean_over(own, there)], 0, 1)
    return np.vstack([chances, (own - leaves_below) @ np.diff(GRID_S)])


def _history(past: pl.DataFrame, planned: pl.DataFrame) -> Floats:
    """The pair of trains' share made, shrunk to that of equally tight connections there and everywhere."""
    slack_min = (pl.col("slack_s") // 60).alias("slack_min")
    past = past.select(slack_min, *_PAIRS[-1][1:], "made").drop_nulls("made")
    return shrunk_means(past, past["made"].to_numpy(), planned.with_columns(slack_min), _PAIRS)
