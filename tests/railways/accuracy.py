"""The hindrances that were found, against the true waits."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from knockon._models.stats.groups import as_text
from tests.records import MONDAY
from tests.stages import blamed

PAIR = ["service_date", "train_number", "by_train_number"]


def in_whole_minutes(study):
    """The same study, blamed anew, from a feed that cuts its delays to whole minutes."""
    calls = study.calls.with_columns(pl.col("arrival_delay_s", "departure_delay_s") // 60 * 60)
    times = {f"actual_{e}": pl.col(f"planned_{e}") + pl.col(f"{e}_delay_s") for e in ("arrival", "departure")}
    return blamed(replace(study, calls=calls.with_columns(**times)))


def knock_on_s(study):
    hindrances = study.knock_on.hindrances
    return (hindrances["delay_s"] * hindrances["confidence"]).sum()


def accuracy(hindrances, waits):
    """Minutes are compared per day, train and other train, and are right only up to the true wait.

    named  share of the minutes in waits of a minute or more for which the right train is blamed at all
    found  share of those minutes that were put down to it
    right  share of the blamed minutes that are right
    total  blamed minutes over true ones
    """
    rows = [(MONDAY + timedelta(w.day), str(w.train), str(w.by), float(w.seconds)) for w in waits]
    true = pl.DataFrame(rows, [*PAIR, "true_s"], orient="row").group_by(PAIR).sum()
    found = as_text(hindrances).group_by(PAIR).agg(blamed_s=(pl.col("delay_s") * pl.col("confidence")).sum())
    both = true.join(found, on=PAIR, how="full", coalesce=True).fill_null(0)
    true_s, blamed_s = pl.col("true_s"), pl.col("blamed_s")
    right_s, is_long = pl.min_horizontal(true_s, blamed_s), true_s >= 60
    return both.select(
        named=true_s.filter(is_long, blamed_s > 0).sum() / true_s.filter(is_long).sum(),
        found=right_s.filter(is_long).sum() / true_s.filter(is_long).sum(),
        right=right_s.sum() / blamed_s.sum(),
        total=blamed_s.sum() / true_s.sum(),
    ).row(0, named=True)
