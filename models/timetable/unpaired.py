"""The chance of being held up by a train that the plan has nowhere near, such as a very late one."""

import polars as pl

from knockon._models.calls import LINE

PRIOR_EVENTS = 3
"""Added to a group's observed and expected events, so that one or two change little."""
# From wide to narrow.
LEVELS = (["station"], ["station", "platform"], LINE, [*LINE, "train_number"])


def unpaired_rates(slots: pl.DataFrame, checked: pl.Series, events: dict[str, pl.Series]) -> pl.DataFrame:
    """Per slot, a rate for each kind. `checked` and the kinds' `events` give the slot of each past case."""

    def count(cases: pl.Series) -> pl.Series:
        counts = cases.rename("slot").value_counts()
        return pl.zeros(slots.height, pl.UInt32, eager=True).scatter(counts["slot"], counts["count"])

    role = [pl.col("is_departure"), pl.col("previous_station").is_null()]
    groups = slots.select(
        pl.struct(*role, *keys).hash().alias(f"level_{number}") for number, keys in enumerate([[], *LEVELS])
    )
    rates = groups.with_columns(cases=count(checked), **{kind: count(events[kind]) for kind in events})

    def rate(kind: str) -> pl.Series:
        known = rates.with_columns(rate=pl.col(kind).sum() / pl.col("cases").sum().clip(1))
        for level in groups.columns:
            seen, expected = (
                pl.col(kind).sum().over(level),
                (pl.col("rate") * pl.col("cases")).sum().over(level),
            )
            known = known.with_columns(
                rate=pl.col("rate") * (seen + PRIOR_EVENTS) / (expected + PRIOR_EVENTS)
            )
        return known["rate"].clip(0, 1)

    return pl.DataFrame({kind: rate(kind) for kind in events})
