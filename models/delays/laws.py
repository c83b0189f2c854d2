"""Fitting a law of arrival delay for every line, direction and station.

A line with few arrivals is shrunk towards its station and its category. Its family of distributions is chosen
by cross-validation over days, with the continuous ranked probability score (CRPS) as the loss.
"""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.delays.ageing import Ageing, learn_ageing
from knockon._models.delays.tails import EDGES_S, TAILS, Floats, Tail, edges, fit_tail
from knockon._models.records.calls import LINE
from knockon._models.stats.groups import grouped
from knockon._models.stats.intervals import most_common

Indices = NDArray[np.intp]

FAMILIES = (*TAILS, "empirical")
PRIOR_ARRIVALS = 20
"""The prior from a line's station and category weighs as much as this many of the line's own arrivals."""
FOLDS = 3
"""The days are split into this many groups, each of which is held out in turn."""
FORECAST = timedelta(weeks=2)
"""The table's forecasts are for this long after the last day: the middle of the next four weeks."""
BAND_ENDS_MIN = [1, 2, 3, 4, 5, 7, 10, 15, 30]


@dataclass(frozen=True)
class DelayLaws:
    """Laws of lateness: arrival delay, with early counted as zero."""

    cdf: Floats
    """One row per law, at `EDGES_S`. Row 0 is the pooled law of all arrivals."""
    keys: list[pl.DataFrame]
    """Lines, stations and categories, each with the number of its `law`."""
    table: pl.DataFrame
    """The rows of `params.delays`."""
    bands: pl.DataFrame
    """The rows of `params.delay_bands`."""
    resolution_s: int
    typical_s: Floats
    """Mean recorded lateness in each of the feed's intervals."""
    ageing: Ageing = field(default_factory=Ageing)

    def aged(self, day: date) -> "DelayLaws":
        """The laws to expect on a later day."""
        return replace(
            self, cdf=_mixed(self.cdf, self.cdf[0], self.ageing.pooled_weight(day)), ageing=Ageing()
        )

    def of(self, calls: pl.DataFrame) -> Indices:
        """The number of each call's law: its line's, else its station's, its category's or the pooled one."""
        kind, kinds = grouped(calls, [*LINE, "category"])
        keys = ((table, table.columns[:-1]) for table in self.keys)
        found = [kinds.join(table, on=on, how="left", maintain_order="left")["law"] for table, on in keys]
        return pl.select(pl.coalesce(*found, pl.zeros(kinds.height, pl.Int64))).to_series().to_numpy()[kind]

    def quantile(self, laws: Indices, levels: Floats) -> Floats:
        """The lateness in seconds at each quantile level. Uniform random levels give a random sample.

        `laws` and `levels` have the same shape.
        """
        return _quantile(self.cdf, laws, levels)

    @property
    def recorded_cdf(self) -> Floats:
        """The laws at the edges that the feed can tell apart."""
        return self.cdf[:, np.isin(EDGES_S, edges(self.resolution_s))]

    @property
    def recorded_mean_s(self) -> Floats:
        """Each law's mean as the feed would record it."""
        return np.diff(self.recorded_cdf, axis=1, prepend=0, append=1) @ self.typical_s


def interval_of(delay_s: NDArray[np.number], resolution_s: int) -> Indices:
    """The interval that a recorded delay falls in. A whole-minute 3 stands for 180 to 239 s."""
    return np.searchsorted(edges(resolution_s), delay_s + (30 if resolution_s >= 60 else 0))


def crps_by_interval(cdf: Floats, resolution_s: int) -> Floats:
    """For each law at the feed's edges, the CRPS in seconds of an observation in each interval."""
    ends = edges(resolution_s)
    widths = np.gradient(ends)
    if ends[0] == 0:
        widths[0] /= 2
    passed = np.cumsum(cdf**2 * widths, axis=1)
    ahead = np.cumsum(((1 - cdf) ** 2 * widths)[:, ::-1], axis=1)[:, ::-1]
    return np.pad(passed, ((0, 0), (1, 0))) + np.pad(ahead, ((0, 0), (0, 1)))


def fit_laws(calls: pl.DataFrame) -> DelayLaws:
    """Fit the laws to the arrivals within the analysed hours.

    If no arrival has a recorded delay, the result has a single law, under which every train is on time.
    """
    is_measured = calls["arrives"] & calls["in_hours"] & calls["arrival_delay_s"].is_not_null()
    arrivals = calls.select(*LINE, "category", "service_date", "resolution_s", "arrival_delay_s")[
        is_measured.arg_true()
    ]
    if arrivals.is_empty():
        return DelayLaws(
            np.ones((1, len(EDGES_S))), [], pl.DataFrame(), pl.DataFrame(), 1, np.zeros(len(EDGES_S) + 1)
        )
    resolution_s = 60 if 2 * (arrivals["resolution_s"] >= 60).sum() > arrivals.height else 1
    line, lines = grouped(arrivals, LINE)
    categories = most_common(arrivals.select("category", number=line), ["number"], "category")
    lines = (
        lines.with_columns(number=np.arange(lines.height))
        .join(categories, on="number", how="left")
        .with_columns(pl.col("category").fill_null(""))
        .sort(LINE)
    )
    line = np.argsort(lines["number"].to_numpy())[line]
    delay_s = arrivals["arrival_delay_s"].to_numpy()
    interval, size = interval_of(delay_s, resolution_s).astype(np.int16), len(edges(resolution_s)) + 1

    def histograms(rows: NDArray[np.bool_]) -> Floats:
        cells = np.bincount(line[rows] * size + interval[rows], minlength=lines.height * size)
        return cells.reshape(-1, size).astype(float)

    days = arrivals["service_date"]
    recorded_days = days.unique().sort()
    fold = np.arange(1, len(recorded_days) + 1) % FOLDS
    in_fold = (days.is_in(recorded_days.filter(fold == index).implode()) for index in range(FOLDS))
    folds = np.stack([histograms(rows.to_numpy()) for rows in in_fold])
    chosen, crps_s = _choose(folds, lines, resolution_s)
    seen_by_line = folds.sum(axis=0)
    counts, parents = _shrunk(seen_by_line, lines)
    tails, cdfs = _fit_families(counts, resolution_s)
    pooled = _empirical(seen_by_line.sum(axis=0, keepdims=True), resolution_s)
    ageing = learn_ageing(days.to_physical().to_numpy(), histograms, edges(resolution_s))
    weight = ageing.pooled_weight(recorded_days[-1] + FORECAST)

    own = seen_by_line.sum(axis=1)
    table = pl.concat(
        _describe(lines.select(LINE), FAMILIES[index], tail, cdf).with_columns(
            chosen=chosen == index,
            arrivals=own.astype(int),
            shrinkage=PRIOR_ARRIVALS / (own + PRIOR_ARRIVALS),
            crps_s=pl.Series(crps_s[index], nan_to_null=True),
            pooled_weight=weight,
            **_percentiles("next_p{}_s", _mixed(cdf, pooled, weight)),
        )
        for index, (tail, cdf) in enumerate(zip([*tails, None], cdfs, strict=True))
    ).sort(*LINE, "family")

    best = cdfs[chosen, np.arange(lines.height)]
    bands = _bands(lines.select(LINE), seen_by_line, best, resolution_s)
    blocks, keys = [pooled], []
    wider = [(names, _empirical(shares, resolution_s)) for names, shares in parents]
    for names, cdf in [(lines.select(LINE), best), *wider]:
        keys.append(names.with_columns(law=pl.int_range(pl.len()) + sum(map(len, blocks))))
        blocks.append(cdf)
    seen = np.bincount(interval, minlength=size)
    total_s = np.bincount(interval, np.maximum(delay_s, 0), minlength=size)
    typical_s = np.where(seen > 0, total_s / np.maximum(seen, 1), np.r_[0, edges(resolution_s)])
    return DelayLaws(np.vstack(blocks), keys, table, bands, resolution_s, typical_s, ageing)


def _mixed(cdf: Floats, pooled: Floats, weight: float) -> Floats:
    return (1 - weight) * cdf + weight * pooled


def _shrunk(counts: Floats, lines: pl.DataFrame) -> tuple[Floats, list[tuple[pl.DataFrame, Floats]]]:
    """Each line's counts plus a prior from its station and its category, and the laws of those two."""
    pooled = counts.sum(axis=0) / counts.sum()
    prior, parents = np.zeros_like(counts), []
    for column in ("station", "category"):
        member = lines[column].rank("dense").to_numpy() - 1
        shares = np.tile(PRIOR_ARRIVALS * pooled, (member.max() + 1, 1))
        np.add.at(shares, member, counts)
        shares /= shares.sum(axis=1, keepdims=True)
        prior += shares[member] / 2
        parents.append((lines.select(pl.col(column).unique().sort()), shares))
    return counts + PRIOR_ARRIVALS * prior, parents


def _empirical(counts: Floats, resolution_s: int) -> Floats:
    """Histograms as laws at `EDGES_S`. What a whole-minute feed records as 0 is taken for on time."""
    cdf = np.cumsum(counts, axis=1)[:, :-1] / counts.sum(axis=1, keepdims=True)
    ends = edges(resolution_s)
    return cdf @ np.array([np.interp(EDGES_S, ends, unit) for unit in np.eye(len(ends))])


def _fit_families(counts: Floats, resolution_s: int) -> tuple[list[Tail], Floats]:
    tails = [fit_tail(family, counts, resolution_s) for family in TAILS]
    return tails, np.stack([*(tail.cdf(EDGES_S) for tail in tails), _empirical(counts, resolution_s)])


def _choose(folds: Floats, lines: pl.DataFrame, resolution_s: int) -> tuple[Indices, Floats]:
    """Choose each line's family by cross-validation. Also returns each family's mean CRPS per line.

    With few arrivals the choice would be down to chance, so each family's mean score over the whole source is
    added, with the weight of `PRIOR_ARRIVALS` arrivals.
    """
    folds = folds[folds.any(axis=(1, 2))]
    losses = np.zeros((len(FAMILIES), lines.height))
    if len(folds) < 2:
        return np.full(lines.height, FAMILIES.index("empirical")), losses * np.nan
    counts, recorded = folds.sum(axis=0), np.isin(EDGES_S, edges(resolution_s))
    for held_out in folds:
        for family, cdf in enumerate(_fit_families(_shrunk(counts - held_out, lines)[0], resolution_s)[1]):
            losses[family] += (crps_by_interval(cdf[:, recorded], resolution_s) * held_out).sum(axis=1)
    overall = losses.sum(axis=1, keepdims=True) / counts.sum()
    return (losses + PRIOR_ARRIVALS * overall).argmin(axis=0), losses / counts.sum(axis=1)


def _describe(lines: pl.DataFrame, family: str, tail: Tail | None, cdf: Floats) -> pl.DataFrame:
    nothing = pl.lit(None, pl.Float64)
    return lines.with_columns(
        family=pl.lit(family),
        on_time_share=cdf[:, 0],
        shape=tail.shape if tail else nothing,
        scale_s=tail.scale_s if tail else nothing,
        **_percentiles("p{}_s", cdf),
    )


def _percentiles(column: str, cdf: Floats) -> dict[str, Floats]:
    laws = np.arange(len(cdf))
    return {column.format(p): _quantile(cdf, laws, np.full(len(cdf), p / 100)) for p in (50, 80, 95)}


def _bands(lines: pl.DataFrame, counts: Floats, cdf: Floats, resolution_s: int) -> pl.DataFrame:
    """Each line's histogram beside its law."""
    ends_s = 60 * np.array(BAND_ENDS_MIN)
    total = counts.sum(axis=1, keepdims=True)
    below = np.cumsum(counts, axis=1)[:, np.searchsorted(edges(resolution_s), ends_s)]
    arrivals = np.diff(below, axis=1, prepend=0, append=total)
    ranges = pl.DataFrame({"from_min": [0, *BAND_ENDS_MIN], "to_min": [*BAND_ENDS_MIN, None]})
    return lines.join(ranges, how="cross", maintain_order="left_right").with_columns(
        arrivals=arrivals.ravel().astype(int),
        observed_share=(arrivals / total).ravel(),
        fitted_share=np.diff(cdf[:, np.searchsorted(EDGES_S, ends_s)], axis=1, prepend=0, append=1).ravel(),
    )


def _quantile(cdf: Floats, laws: Indices, levels: Floats) -> Floats:
    """Quantiles of the laws, interpolated linearly between `EDGES_S` and capped at the last edge."""
    size = len(EDGES_S)
    # Shifting each law's row by its number makes one sorted array of them all.
    all_rows = (np.maximum.accumulate(cdf, axis=1) + 2 * np.arange(len(cdf))[:, None]).ravel()
    upper = np.clip(np.searchsorted(all_rows, levels + 2 * laws) - size * laws, 1, size - 1)
    low, high = cdf[laws, upper - 1], cdf[laws, upper]
    part = np.clip((levels - low) / np.maximum(high - low, 1e-12), 0, 1)
    return np.asarray(EDGES_S[upper - 1] + part * (EDGES_S[upper] - EDGES_S[upper - 1]))
