"""What speaks for a conflict between two trains: their delay laws, their paths, and their record."""

import polars as pl

from knockon._models.station.timetable.laws import groups_of, independent_chances
from knockon._models.station.timetable.plan import Plan, follows

same_approach = (pl.col("previous_station") == pl.col("other_previous_station")).fill_null(False)
other_hold_s = pl.col("after_start_s") - pl.col("after_end_s")
running_s = pl.col("running_s").fill_null(180).clip(30)

# Independent delays let trains overlap that a shared track keeps in order. These tell where that is so.
PATHS = {
    "follows": follows,
    "same_approach": same_approach,
    "follows_on_approach": same_approach & follows,
    "opposed": (pl.col("previous_station") == pl.col("other_next_station")).fill_null(False),
    "other_starts": pl.col("other_previous_station").is_null(),
    "other_ends": pl.col("other_next_station").is_null(),
    "ends": pl.col("next_station").is_null(),
    "running": (running_s / 180).log(),
    "running_on_approach": (running_s / 180).log() * same_approach,
    "catches_up": ((other_hold_s + pl.col("other_running_s") - running_s) / 60).clip(-1, 4) * same_approach,
    "buffer": (pl.max_horizontal("after_end_s", -pl.col("after_start_s"), 0) / 300 + 0.2).log(),
    "other_hold": (other_hold_s.clip(30) / 120).log(),
}

# Who shares a record of conflicts against what the delay laws expected.
CIRCLES = {
    "pair": ["station", "train_number", "other_train_number", "after_end_s"],
    "pattern": ["station", "platform", "previous_station", "other_previous_station", "after_end_s"],
    "arrival": ["station", "train_number"],
    "holder": ["station", "other_train_number"],
    "approach": ["station", "previous_station", "same_approach", "follows"],
    "platform": ["station", "platform"],
    "station": ["station"],
}
NEAR_MISS_CIRCLES = ("pair", "arrival", "approach", "platform")
PRIOR_CONFLICTS = 2
PRIOR_NEAR_MISSES = 3


class Evidence:
    def __init__(self, plan: Plan) -> None:
        self.pairs, self.groups = plan.pairs, groups_of(plan.slots)
        described = plan.described_pairs().with_columns(**PATHS)
        self.paths = described.select(pl.col(list(PATHS)).cast(pl.Float32).fill_null(0))
        self.circles = described.select(
            pl.struct(keys).hash().rank("dense").alias(name) for name, keys in CIRCLES.items()
        )

    def given(self, delays: pl.DataFrame, record: pl.DataFrame, count: int) -> pl.DataFrame:
        """Features of the first so many pairs, from some days' delays and their record per pair.

        The first feature is the log odds under independent delays, which the others correct.
        """
        pairs = self.pairs.head(count)
        known = (
            pairs.select("pair")
            .join(record, on="pair", how="left", maintain_order="left")
            .fill_null(0)
            .hstack(independent_chances(pairs, self.groups, delays))
            .hstack(self.circles.head(count).rename(lambda name: f"circle_{name}"))
            .with_columns(expected=pl.col("meetings") * pl.col("p_line"))
        )
        odds = _log_odds("p_train")
        features = known.select(
            train=odds,
            likely=(odds + 2).clip(0),
            line=_log_odds("p_line") - odds,
            graze=_log_odds("p_graze") - odds,
            new_pair=pl.col("meetings").sum().over("circle_pair") == 0,
            new_arrival=pl.col("meetings").sum().over("circle_arrival") == 0,
            **{f"conflicts_{c}": _surplus("conflicts", c, PRIOR_CONFLICTS) for c in CIRCLES},
            **{f"near_{c}": _surplus("near_misses", c, PRIOR_NEAR_MISSES) for c in NEAR_MISS_CIRCLES},
        ).hstack(self.paths.head(count))
        return features.with_columns(
            train_on_approach=(pl.col("train") + 4) * pl.col("same_approach"),
            train_follows=(pl.col("train") + 4) * pl.col("follows"),
        ).cast(pl.Float32)


def _log_odds(chance: str) -> pl.Expr:
    """Kept finite: a few weeks of delays cannot show that something is impossible, or certain."""
    return ((pl.col(chance) + 0.001) / (1.02 - pl.col(chance))).log()


def _surplus(events: str, circle: str, prior: float) -> pl.Expr:
    """Log of a circle's events over its share of all events, shrunk toward no difference."""
    seen, expected = pl.col(events), pl.col("expected")
    share = expected.sum().over(f"circle_{circle}") / (expected.sum() + 1e-9)
    return ((seen.sum().over(f"circle_{circle}") + prior) / (share * seen.sum() + prior)).log()
