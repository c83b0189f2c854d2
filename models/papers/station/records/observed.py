"""The conflicts of a study, found for the training period without looking at any later day."""

from dataclasses import dataclass

import polars as pl

from knockon._models.papers.station.records.conflicts import wanted, wants_platform, with_conflicts
from knockon._models.records.calls import LINE
from knockon._models.study import Study


@dataclass(frozen=True)
class Observed:
    train: pl.DataFrame
    """The training period's calls with their conflicts."""
    arrivals: pl.DataFrame
    """The analysed arrivals of both periods at a planned platform, each with its `row` in the calls."""


def observe(study: Study) -> Observed:
    train = with_conflicts(study.train, study.rules)
    return Observed(train, pl.concat([_arrivals(train, 0), later_arrivals(study)]))


def later_arrivals(study: Study) -> pl.DataFrame:
    """Those after training. The last training day's trains can still be in their way after midnight."""
    first = study.eve_of_test
    later = with_conflicts(study.calls.slice(first), study.rules)
    return _arrivals(later, first).filter(pl.col("row") >= study.train.height)


def _arrivals(calls: pl.DataFrame, first_row: int) -> pl.DataFrame:
    holder = {f"holder_{name}": pl.lit(calls[name]).gather("holder") for name in ("line", "direction")}
    holder["holder"] = pl.col("holder") + first_row
    gain_s = pl.when(pl.col("previous_delay_s").is_not_null()).then(pl.col("actual_arrival") - wanted)
    return (
        calls.lazy()
        .with_row_index("row", first_row)
        .filter("analysed", wants_platform)
        .select("row", *LINE, "platform", "platform_assumed", "conflict", "shared", gain_s=gain_s, **holder)
        .collect()
    )
