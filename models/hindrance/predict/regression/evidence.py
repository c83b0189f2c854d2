"""The features that predict a conflict between two trains: delay laws, paths, and past conflicts."""

from functools import reduce

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.predict.regression.laws import MET, Delays, Independent, groups_of, like_pairs
from knockon._models.hindrance.predict.regression.plan import PlannedPairs, follows
from knockon._models.hindrance.predict.regression.rates import SlotRates
from knockon._models.hindrance.predict.regression.tally import CONFLICTS, FOLDS, MEETINGS, NEAR_MISSES
from knockon._models.stats.groups import Rows, first_rows, group_numbers

Floats = NDArray[np.floating]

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
NEW_GROUPS = ("pair", "arrival")
"""The regression is told if one of these has no record at all."""


_PATH_COLUMNS = [
    *["previous_station", "next_station", "running_s", "dwell_s", "is_departure"],
    *["other_previous_station", "other_next_station", "other_running_s"],
]


class Evidence:
    """The training period's delays, losses and conflicts, kept per fold for cross-validation."""

    def __init__(
        self, plan: PlannedPairs, rates: SlotRates, seen: pl.DataFrame, record: NDArray[np.float32]
    ) -> None:
        self.plan, self.rates, self.record = plan, rates, record
        self.groups = {name: self._numbers(keys) for name, keys in GROUPS.items()}
        self.situation = self._numbers([])
        first_of_each = plan.pairs.select("kind", "situation")[first_rows(self.situation)]
        self.situation_names = [f"{kind}: {situation}" for kind, situation in first_of_each.iter_rows()]
        self.law_groups = groups_of(plan.slots)
        self.like, self.alike = like_pairs(plan.pairs, self.law_groups)
        folds = (seen[(seen["is_watched"] & (seen["fold"] == fold)).arg_true()] for fold in range(FOLDS))
        self.delays, self.losses = zip(
            *((Delays.of(rows, rates.size), self._losses(rows)) for rows in folds), strict=True
        )

    def _numbers(self, keys: list[str]) -> NDArray[np.int32]:
        paths = {name: path for name, path in PATHS.items() if name in keys}
        needed = {*keys, *(name for path in paths.values() for name in path.meta.root_names())}
        keys = ["kind", "situation", *keys]
        pairs = self.plan.described(self.plan.pairs, sorted(needed)).with_columns(**paths)
        return group_numbers(pairs, keys).astype(np.int32)

    def _losses(self, rows: pl.DataFrame) -> NDArray[np.intp]:
        """Per slot, how often it was measured, and how often it lost each of `LOSSES_S`."""
        loss_s = rows["start_s"] - rows["wanted_s"]
        counted = [loss_s.is_not_null(), *(loss_s >= least_s for least_s in LOSSES_S)]
        return np.array([self.rates.counts(rows["slot"].filter(chosen)) for chosen in counted])

    def given(self, folds: list[int]) -> "Known":
        return Known(self, folds)


class Known:
    """The evidence of some folds pooled, from which the features of any pair are computed."""

    def __init__(self, evidence: Evidence, folds: list[int]) -> None:
        self.evidence = evidence
        self.laws = Independent(evidence.law_groups, Delays.joined([evidence.delays[fold] for fold in folds]))
        self.p_line = self.laws.chances(evidence.alike, "line")[:, 0][evidence.like]
        measured, *losses = sum(evidence.losses[fold] for fold in folds)
        self.loses = [self._loses(lost, measured) for lost in losses]

        meetings, conflicts, near_misses = (
            reduce(np.add, (evidence.record[:, fold, column] for fold in folds))
            for column in (MEETINGS, CONFLICTS, NEAR_MISSES)
        )
        expected = meetings * self.p_line
        self.by_group: list[tuple[NDArray[np.int32], NDArray[np.float32]]] = []
        for name, group in evidence.groups.items():
            figures = [self._log_ratio(group, conflicts, expected, PRIOR_CONFLICTS)]
            if name in NEAR_MISS_GROUPS:
                figures.append(self._log_ratio(group, near_misses, expected, PRIOR_NEAR_MISSES))
            if name in NEW_GROUPS:
                figures.append(np.bincount(group, meetings) == 0)
            self.by_group += [(group, figure.astype(np.float32)) for figure in figures]

    def _log_ratio(self, group: NDArray[np.int32], events: Floats, expected: Floats, prior: float) -> Floats:
        """Per group, the log of observed over expected events, with `prior` added to both.

        The expected events are first scaled so that they add up to the observed total of their situation.
        """
        situation = self.evidence.situation[first_rows(group)]
        seen, usual = np.bincount(group, events), np.bincount(group, expected)
        scale = np.bincount(situation, seen) / (np.bincount(situation, usual) + 1e-9)
        return np.asarray(np.log((seen + prior) / (usual * scale[situation] + prior)))

    def _loses(self, lost: NDArray[np.intp], measured: NDArray[np.intp]) -> Floats:
        """Per slot, the log of its rate of such losses relative to the rate of all slots."""
        if not lost.any():
            return np.zeros(len(lost))
        ratio = self.evidence.rates.of(lost, measured) * measured.sum() / lost.sum()
        return np.asarray(np.log(ratio + LEAST_LOSS_RATIO))

    def chances(self, pairs: Rows) -> NDArray[np.float32]:
        """Per pair, the chances of a conflict and of a short overlap, under independent laws per train."""
        return self.laws.chances(self.evidence.plan.pairs.select(MET)[pairs], "train")

    def features(self, pairs: Rows, chances: NDArray[np.float32]) -> NDArray[np.float32]:
        """The regression's features, one row per pair.

        The first column is the log odds under independent delays, and the other columns correct it.
        """
        plan, odds = self.evidence.plan, log_odds(chances[:, 0])
        described = plan.described(plan.pairs[pairs], _PATH_COLUMNS).with_columns(**PATHS)
        paths = described.select(pl.col(*PATHS, "^trait_.*$").cast(pl.Float32).fill_null(0))
        columns = [
            odds,
            (odds - LIKELY_LOG_ODDS).clip(0),
            log_odds(self.p_line[pairs]) - odds,
            log_odds(chances[:, 1]) - odds,
            *(loses[described["slot"].to_numpy()] for loses in self.loses),
            *(figure[group[pairs]] for group, figure in self.by_group),
            *(column.to_numpy() for column in paths),
            *((odds - TYPICAL_LOG_ODDS) * paths[name].to_numpy() for name in ("same_approach", "follows")),
        ]
        return np.array(columns, np.float32).T


def log_odds(chance: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.log((chance + LEAST_CHANCE) / (1 + LEAST_CHANCE_OF_NONE - chance))
