"""The model beside waits known from practice: the paper's Tables 3 and 4."""

from collections.abc import Sequence

import polars as pl
from pydantic import NonNegativeFloat, PositiveFloat

from knockon._models.errors import ModelError
from knockon._models.inputs import Input
from knockon._models.papers.network.theory.layout import Network


class Practice(Input):
    line: str
    """A class, or the `line` that several share."""
    place: str
    """A station, or the `place` that several share."""
    wait_min: PositiveFloat
    """Timetable supplement plus delay on entering it."""
    published_min: NonNegativeFloat | None = None
    """What a publication's own model gave."""


def practice_tables(
    network: Network, practice: Sequence[Practice], accumulated: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """A line's classes at a place are averaged. Where one ends and another starts, the first counts."""
    lines = {train.name: train.line or train.name for train in network.classes}
    places = {station.name: station.place or station.name for station in network.stations}
    arrives = pl.col("stage") > 1
    arriving = accumulated.with_columns(
        line=pl.col("class").replace(lines), place=pl.col("component").replace(places)
    ).filter(arrives | ~arrives.any().over("line", "component"))
    rows = []
    for number, seen in enumerate(practice, 1):
        found = arriving.filter(
            (pl.col("line") == seen.line) | (pl.col("class") == seen.line),
            (pl.col("place") == seen.place) | (pl.col("component") == seen.place),
        )
        if found.is_empty():
            raise ModelError(f"practice[{number}]: no class of {seen.line!r} arrives at {seen.place!r}")
        waits = found.select(pl.col("wait_min", "corrected_wait_min").mean()).row(0)
        rows.append((seen.line, seen.place, *waits, seen.published_min, seen.wait_min))
    models = ["wait_min", "corrected_wait_min", "published_min"]
    schema = dict.fromkeys(["line", "place"], pl.String()) | dict.fromkeys(
        [*models, "practice_min"], pl.Float64()
    )
    table = pl.DataFrame(rows, schema, orient="row")

    real = pl.col("practice_min")
    errors = [
        known.select(
            model=pl.lit(model),
            cases=pl.len(),
            mean_min=pl.col(column).mean(),
            practice_min=real.mean(),
            error_share=(pl.col(column) - real).abs().sum() / real.sum(),
        )
        for model, column in zip(["exponential", "corrected", "published"], models, strict=True)
        if (known := table.drop_nulls(column)).height
    ]
    return {
        "practice": table.with_columns(ratio=pl.col("wait_min") / real),
        "practice_errors": pl.concat(errors),
    }
