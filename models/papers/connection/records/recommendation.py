"""A waiting limit for each connection of a timetable."""

import numpy as np
import polars as pl

from knockon._models.delays.laws import PRIOR_ARRIVALS, DelayLaws
from knockon._models.delays.tails import Floats
from knockon._models.papers.connection import BASIS
from knockon._models.papers.connection.options import Count, Options
from knockon._models.papers.connection.records.transfers import CONNECTION, Transfers, feeder_calls
from knockon._models.papers.connection.theory.behaviour import Behaviour
from knockon._models.papers.connection.theory.grid import histogram_below, law_below
from knockon._models.papers.connection.theory.tradeoff import Stakes, weigh
from knockon._models.records.calls import LINE
from knockon._models.stats.groups import group_numbers, in_order, stacked

_CHUNK = 1000
_GAIN = ["gain_passenger_min", "gain_low_passenger_min", "gain_high_passenger_min", "missed_share", "basis"]

_limit = pl.col("limit_min")


def recommend(transfers: Transfers, laws: DelayLaws, options: Options) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `results.connection_limits` and `results.connection_sweep`."""
    days = transfers.both()
    usual = _with_passengers(_with_delays_seen(_usual(days), laws, options), options).with_row_index("number")
    sweep = stacked(_sweep(part, laws, options) for part in usual.iter_slices(_CHUNK))
    standard = sweep.filter(_limit == options.standard_limit_min)
    unheld = sweep.filter(_limit == 0)
    sweep = sweep.filter((_limit == 0) | ~pl.col("does_not_wait")).with_columns(
        pl.col("is_best", "as_good_as_best") | pl.col("does_not_wait")
    )
    stretch = (2 * pl.col("number") + pl.col("as_good_as_best")).rle_id()
    ranges = sweep.with_columns(low=_limit.min().over(stretch), high=_limit.max().over(stretch))
    best = ranges.filter("is_best")

    limit_s, share = Behaviour(days).of(usual)
    is_recorded = pl.lit(days["made"].count() > 0)
    limits = usual.select(
        *[*CONNECTION, "feeder_line", "feeder_direction", "line", "direction", "days", "does_not_wait"],
        *["next_train_assumed", "feeder_delays", "transferring", "on_board", "passengers_assumed"],
        "observed_missed_share",
        departure_time=pl.from_epoch("clock_s").dt.strftime("%H:%M"),
        transfer_min=pl.col("transfer_s") / 60,
        next_train_min=pl.col("next_train_s") / 60,
        delays_assumed=not laws.keys,
        break_even_ratio=standard["break_even_ratio"],
        missed_unheld_share=unheld["missed_share"],
        best_limit_min=best["limit_min"],
        best_limit_low_min=best["low"],
        best_limit_high_min=best["high"],
        fitted_limit_min=pl.when(is_recorded).then(pl.Series(limit_s / 60)),
        fitted_hold_share=pl.when(is_recorded).then(pl.Series(share)),
    )
    return limits.hstack(best.select(_GAIN)), sweep.drop("number", "is_best", "does_not_wait")


def fits(count: Count) -> pl.Expr:
    keys = count.model_dump(include=set(CONNECTION), exclude_none=True)
    return pl.all_horizontal(pl.col(key) == value for key, value in keys.items())


def _usual(days: pl.DataFrame) -> pl.DataFrame:
    """Each pair of trains as it is timetabled most often; of equally frequent timings the latest."""
    pair = group_numbers(days, CONNECTION)
    timings = days.select("transfer_s", "next_train_s", "does_not_wait", pair=pair)
    timing, size = group_numbers(timings, timings.columns), np.bincount(pair)
    usual = in_order(pair, np.bincount(timing)[timing], days["planned_departure"])[np.cumsum(size) - 1]
    order = in_order(pair)
    day = pair[order] * 2**32 + days["service_date"].to_physical().to_numpy()[order]
    made, known = (
        np.bincount(pair, marks.to_numpy())
        for marks in (days["made"].fill_null(False), days["made"].is_not_null())
    )
    return (
        days[usual]
        .with_columns(
            days=np.bincount(pair[order], np.diff(day, prepend=-1) != 0).astype(int),
            observed_missed_share=(1 - pl.Series(made) / known).fill_nan(None),
        )
        .sort("station", "clock_s", *CONNECTION[1:])
    )


def _with_delays_seen(usual: pl.DataFrame, laws: DelayLaws, options: Options) -> pl.DataFrame:
    if not laws.keys:
        counted = sum(options.stand_in_delays.counts)
        return usual.with_columns(feeder_delays=round(counted), delays_seen=counted)
    lines = laws.table.filter("chosen").select(*LINE, "arrivals")
    feeders = feeder_calls(usual).join(lines, on=LINE, how="left", maintain_order="left")
    seen = feeders["arrivals"].fill_null(0)
    return usual.with_columns(feeder_delays=seen, delays_seen=seen + PRIOR_ARRIVALS)


def _with_passengers(usual: pl.DataFrame, options: Options) -> pl.DataFrame:
    usual = usual.with_columns(
        transferring=float(options.transferring),
        on_board=float(options.on_board),
        passengers_assumed=not {"transferring", "on_board"} <= options.model_fields_set,
    )
    for count in options.count:
        counted = fits(count)
        usual = usual.with_columns(
            transferring=pl.when(counted).then(count.transferring).otherwise("transferring"),
            on_board=pl.when(counted).then(count.on_board).otherwise("on_board"),
            passengers_assumed=pl.col("passengers_assumed") & ~counted,
        )
    return usual


def _stakes(usual: pl.DataFrame, laws: DelayLaws, options: Options) -> Stakes:
    slack_s, spare_s = (usual[name].fill_null(0).to_numpy()[:, None] for name in ("slack_s", "spare_stop_s"))
    feeder, own, starts = laws.of(feeder_calls(usual)), laws.of(usual), usual["starts"].to_numpy()[:, None]

    def needed_below(time_s: Floats) -> Floats:
        if not laws.keys:
            return histogram_below(options.stand_in_delays, time_s + slack_s)
        return law_below(laws, feeder, time_s + slack_s)

    def ready_below(time_s: Floats) -> Floats:
        return np.where(starts, 1, law_below(laws, own, time_s + spare_s))

    columns = usual.select(
        "next_train_s", pl.col("stops_ahead").clip(1), "transferring", "on_board", "delays_seen"
    )
    return Stakes(needed_below, ready_below, *columns.to_numpy().astype(float).T)


def _sweep(usual: pl.DataFrame, laws: DelayLaws, options: Options) -> pl.DataFrame:
    limits_min = np.unique([*options.limits_min, options.standard_limit_min]).astype(float)
    stakes = _stakes(usual, laws, options)
    found = weigh(stakes, 60 * limits_min, 60 * options.recovery_min, options.delay_known)
    each_limit = np.arange(usual.height).repeat(len(limits_min))
    rows = usual.select("number", *CONNECTION, "does_not_wait")[each_limit]
    return rows.with_columns(
        limit_min=np.tile(limits_min, usual.height),
        saved_min=found.saved_min.ravel(),
        lost_min=found.lost_min.ravel(),
        as_good_as_best=found.as_good_as_best.ravel(),
        is_best=(np.arange(len(limits_min)) == found.best[:, None]).ravel(),
        gain_passenger_min=found.gain_min.ravel(),
        gain_low_passenger_min=(found.gain_min - found.margin_min).ravel(),
        gain_high_passenger_min=(found.gain_min + found.margin_min).ravel(),
        missed_share=found.missed_share.ravel(),
        basis=pl.lit(BASIS, pl.Categorical),
    ).with_columns(
        break_even_ratio=pl.when(pl.col("saved_min") > 1e-9).then(pl.col("lost_min") / pl.col("saved_min"))
    )
