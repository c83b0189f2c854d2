"""The features that predict a conflict between two trains: delay laws, paths, and past conflicts."""

import numpy as np
import polars as pl

from knockon._models.timetable.laws import groups_of, independent_chances
from knockon._models.timetable.plan import Plan, follows
from knockon._models.timetable.rates import SlotRates

# The regression's prior pulls each weight toward 0, so features are scaled to be near 0 for a typical pair.
TYPICAL_RUNNING_S, TYPICAL_HOLD_S, TYPICAL_BUFFER_S, TYPICAL_DWELL_S = 180, 120, 300, 60
TYPICAL_LOG_ODDS = -4  # A chance of 2%.
LIKELY_LOG_ODDS = -2  # Above this chance of 12% the regression may take another slope.
SHORTEST_S, BUFFER_OFFSET_S = 30, 60  # They keep the logarithm of a planned time of 0 finite.
CATCH_UP_MIN = (-1, 4)  # Clipped, so that a few very slow trains do not decide the weight.
# Added to the chances of a conflict and of none: a few weeks cannot show that either is impossible.
LEAST_CHANCE, LEAST_CHANCE_OF_NONE = 0.001, 0.02
# Added to a group's observed and expected counts, so that one or two events change little.
PRIOR_CONFLICTS, PRIOR_NEAR_MISSES = 2, 3
LOSSES_S = (20, 60)  # The least loss that shows in a feed of half minutes, and in one of whole minutes.
LEAST_LOSS_RATIO = 0.02  # Keeps the logarithm finite for a train that has never lost time.

same_approach = (pl.col("previous_station") == pl.col("other_previous_station")).fill_null(False)
other_hold_s = pl.col("after_start_s") - pl.col("after_end_s")
running_s = pl.col("running_s").fill_null(TYPICAL_RUNNING_S).clip(SHORTEST_S)
catch_up_min = (other_hold_s + pl.col("other_running_s") - running_s) / 60
buffer_s = pl.max_horizontal("after_end_s", -pl.col("after_start_s"), 0)

# Trains on one track keep their order, which independent delays ignore. These features show such pairs.
PATHS = {
    "follows": follows,
    "same_approach": same_approach,
    "follows_on_approach": same_approach & follows,
    "opposed": (pl.col("previous_station") == pl.col("other_next_station")).fill_null(False),
    "other_starts": pl.col("other_previous_station").is_null(),
    "other_ends": pl.col("other_next_station").is_null(),
    "ends": pl.col("next_station").is_null(),
    "running": (running_s / TYPICAL_RUNNING_S).log(),
    "running_on_approach": (running_s / TYPICAL_RUNNING_S).log() * same_approach,
    "catches_up": catch_up_min.clip(*CATCH_UP_MIN) * same_approach,
    "buffer": ((buffer_s + BUFFER_OFFSET_S) / TYPICAL_BUFFER_S).log(),
    "other_hold": (other_hold_s.clip(SHORTEST_S) / TYPICAL_HOLD_S).log(),
    "is_departure": pl.col("is_departure"),
    "dwell": (pl.col("dwell_s").clip(SHORTEST_S) / TYPICAL_DWELL_S).log(),
    "closeness": (-pl.col("after_end_s").abs() / TYPICAL_HOLD_S).exp(),
}

# The groups of pairs whose past conflicts are compared with what the delay laws expected.
GROUPS = {
    "pair": ["station", "train_number", "other_train_number", "after_end_s"],
    "pattern": ["station", "platform", "previous_station", "other_previous_station", "after_end_s"],
    "arrival": ["station", "train_number"],
    "holder": ["station", "other_train_number"],
    "approach": ["station", "previous_station", "same_approach", "follows"],
    "platform": ["station", "platform"],
    "station": ["station"],
}
NEAR_MISS_GROUPS = ("pair", "arrival", "approach", "platform")


class Evidence:
    def __init__(self, plan: Plan, rates: SlotRates) -> None:
        self.rates = rates
        self.pairs, self.law_groups = plan.pairs, groups_of(plan.slots)
        described = plan.described(plan.pairs).with_columns(**PATHS)
        self.paths = described.select(pl.col(*PATHS, "^trait_.*$").cast(pl.Float32).fill_null(0))
        self.groups = described.select(
            pl.struct("kind", "situation", *keys).hash().rank("dense").alias(f"group_{name}")
            for name, keys in (GROUPS | {"situation": []}).items()
        )

    def given(self, delays: pl.DataFrame, record: pl.DataFrame, count: int) -> pl.DataFrame:
        """Features of the first `count` pairs, from the delays and conflicts of some training days.

        The first feature is the log odds under independent delays, which the others correct.
        """
        pairs = self.pairs.head(count)
        known = (
            pairs.select("pair")
            .join(record, on="pair", how="left", maintain_order="left")
            .fill_null(0)
            .hstack(independent_chances(pairs, self.law_groups, delays))
            .hstack(self.groups.head(count))
            .with_columns(expected=pl.col("meetings") * pl.col("p_line"))
            .with_columns(_expected("conflicts"), _expected("near_misses"))
        )
        odds = _log_odds("p_train")
        features = known.select(
            train=odds,
            likely=(odds - LIKELY_LOG_ODDS).clip(0),
            line=_log_odds("p_line") - odds,
            short_overlap=_log_odds("p_short") - odds,
            **{f"loses_{s}": self._loses(delays, s)[pairs["slot"].to_numpy()] for s in LOSSES_S},
            new_pair=pl.col("meetings").sum().over("group_pair") == 0,
            new_arrival=pl.col("meetings").sum().over("group_arrival") == 0,
            **{f"conflicts_{c}": _log_ratio("conflicts", c, PRIOR_CONFLICTS) for c in GROUPS},
            **{f"near_{c}": _log_ratio("near_misses", c, PRIOR_NEAR_MISSES) for c in NEAR_MISS_GROUPS},
        ).hstack(self.paths.head(count))
        return features.with_columns(
            train_on_approach=(pl.col("train") - TYPICAL_LOG_ODDS) * pl.col("same_approach"),
            train_follows=(pl.col("train") - TYPICAL_LOG_ODDS) * pl.col("follows"),
        ).cast(pl.Float32)

    def _loses(self, delays: pl.DataFrame, least_s: int) -> np.ndarray:
        """Per slot, the log of how much more often than others it goes this long after it was ready."""
        losses = delays.select("slot", loss_s=pl.col("start_s") - pl.col("wanted_s")).drop_nulls()
        lost = losses.filter(pl.col("loss_s") >= least_s)
        if lost.is_empty():
            return np.zeros(self.rates.size)
        ratio = self.rates.of(lost["slot"], losses["slot"]) * losses.height / lost.height
        return np.asarray(np.log(ratio + LEAST_LOSS_RATIO))


def _log_odds(chance: str) -> pl.Expr:
    return ((pl.col(chance) + LEAST_CHANCE) / (1 + LEAST_CHANCE_OF_NONE - pl.col(chance))).log()


def _expected(events: str) -> pl.Expr:
    """What the delay laws expected of each pair, scaled to the observed total of its situation."""
    seen, expected = (pl.col(name).sum().over("group_situation") for name in (events, "expected"))
    return (pl.col("expected") * seen / (expected + 1e-9)).alias(f"expected_{events}")


def _log_ratio(events: str, group: str, prior: float) -> pl.Expr:
    """Log of a group's observed over expected events."""
    own = f"group_{group}"
    return (
        (pl.col(events).sum().over(own) + prior) / (pl.col(f"expected_{events}").sum().over(own) + prior)
    ).log()
