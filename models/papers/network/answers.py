"""A solved network as tables."""

from collections.abc import Sequence

import polars as pl

from knockon._models.papers.network.theory import distributions
from knockon._models.papers.network.theory.product_form import Components, route_wait
from knockon._models.papers.network.theory.traffic import Stream

PERCENTILES = (5, 25, 50, 75, 95, 99)


def component_table(components: Components, corrected: dict[str, float]) -> pl.DataFrame:
    rows = [
        (name, c.kind, c.rate * 60.0, c.load, c.wait_min, corrected.get(name))
        for name, c in components.items()
    ]
    numbers = dict.fromkeys(["per_hour", "load", "wait_min", "corrected_wait_min"], pl.Float64())
    return pl.DataFrame(rows, {"component": pl.String(), "kind": pl.String(), **numbers}, orient="row")


def class_table(
    classes: Sequence[Stream], components: Components, corrected: dict[str, float]
) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "class": train.name,
            "per_hour": train.rate * 60.0,
            "free_min": sum(components[name].free_min for name in train.route),
            "wait_min": route_wait(components, train.route),
            "corrected_wait_min": sum(corrected[name] for name in train.route),
        }
        for train in classes
    )


def accumulated_table(classes: Sequence[Stream], waits: pl.DataFrame) -> pl.DataFrame:
    """Equation 21 at every stage of every route, from the component table."""
    stages = pl.DataFrame(
        [(train.name, stage, name) for train in classes for stage, name in enumerate(train.route, 1)],
        ["class", "stage", "component"],
        orient="row",
    )
    return stages.join(waits, on="component", maintain_order="left").select(
        *stages.columns, "kind", pl.col("wait_min", "corrected_wait_min").cum_sum().over("class")
    )


def bottleneck_table(waits: pl.DataFrame) -> pl.DataFrame:
    """Components by the minutes that all trains together wait there in an hour."""
    lost = pl.col("wait_min") * pl.col("per_hour")
    return (
        waits.filter(pl.col("per_hour") > 0)
        .select(
            *["component", "kind", "wait_min"],
            lost_min_per_hour=lost,
            share=pl.when(lost.sum().is_between(0, float("inf"), closed="none")).then(lost / lost.sum()),
            overloaded_at_factor=1 / pl.col("load"),
        )
        .sort(pl.col("lost_min_per_hour").round(9), descending=True, maintain_order=True)
        .with_row_index("rank", 1)
    )


def long_wait_table(components: Components, thresholds: Sequence[float]) -> pl.DataFrame:
    laws = {name: distributions.waiting_time(component) for name, component in components.items()}
    return pl.DataFrame(
        {
            "component": name,
            "longer_than_min": float(minutes),
            "probability": float(law.longer_than(minutes)),
            "exact": distributions.has_exact_waiting_time(components[name]),
        }
        for name, law in laws.items()
        for minutes in thresholds
    )


def running_time_table(classes: Sequence[Stream], components: Components) -> pl.DataFrame:
    """Over each section, and over each class's whole route."""
    routes = [("section", name, [c]) for name, c in components.items() if c.kind == "section"]
    routes += [("class", str(train.name), [components[name] for name in train.route]) for train in classes]
    rows = []
    for kind, name, route in routes:
        law = distributions.running_time(route)
        rows.append(
            {"name": name, "kind": kind, "free_min": sum(component.free_min for component in route)}
            | dict(zip(["mean_min", "sd_min", "skewness"], law.moments, strict=True))
            | {f"p{percent}_min": law.quantile(percent / 100) for percent in PERCENTILES}
            | {"exact": distributions.has_exact_running_time(route)}
        )
    return pl.DataFrame(rows)
