"""The connections of a study: what was planned for each, and apart from that what happened."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from knockon._models.papers.connection.options import Options
from knockon._models.railway.connections import find_connections
from knockon._models.records.calls import as_planned
from knockon._models.stats.stops import spare_stop_s
from knockon._models.study import Study

CONNECTION = ["station", "feeder_train", "connecting_train"]

_OF_BOTH = ["train_number", "line", "direction", "category", "arrives", "arrival_delay_s"]
_OF_TRAIN = [
    *["station", "service_date", "planned_arrival", "planned_departure", "utc_offset_s", "does_not_wait"],
    *["departs", "departure_delay_s", "previous_station"],
]

_starts = pl.col("planned_arrival").is_null() & pl.col("previous_station").is_null()
_spare_stop_s = spare_stop_s("planned_departure")


@dataclass(frozen=True)
class Transfers:
    planned: pl.DataFrame
    """A row per connection and day."""
    actual: pl.DataFrame
    """Row for row. Times are seconds after the planned departure, and empty where not known:

    needed_s   the transferring passengers reach the platform
    ready_s    the connecting train could leave, judging by its own arrival
    delay_s    it leaves, with early counted as 0
    made       they were in time
    """

    @classmethod
    def of(cls, study: Study, options: Options, sides: pl.DataFrame | None = None) -> Self:
        found = find_connections(as_planned(study.calls), options.walk_min, options.window_min, sides)
        feeder = study.calls.select(_OF_BOTH)[found["feeder"]]
        train = study.calls.select(*_OF_BOTH, *_OF_TRAIN)[found["departure"]]
        return cls(_planned(found, feeder, train, study, options), _actual(found, feeder, train, options))

    def both(self) -> pl.DataFrame:
        return self.planned.hstack(self.actual)

    def filter(self, condition: pl.Expr) -> Self:
        kept = self.planned.select(condition).to_series().arg_true()
        return type(self)(self.planned[kept], self.actual[kept])


def feeder_calls(planned: pl.DataFrame) -> pl.DataFrame:
    """The feeders as `DelayLaws.of` takes them."""
    return planned.select("station", line="feeder_line", direction="feeder_direction", category="feeder_kind")


def _planned(
    found: pl.DataFrame, feeder: pl.DataFrame, train: pl.DataFrame, study: Study, options: Options
) -> pl.DataFrame:
    longest_s, next_train_s = 60 * options.longest_wait_min, pl.col("next_train_s")
    connection = found.with_columns(
        slack_s=pl.col("transfer_s") - round(60 * options.walk_min),
        next_train_s=next_train_s.fill_null(longest_s).clip(upper_bound=longest_s).cast(pl.Float64),
        next_train_assumed=(next_train_s > longest_s).fill_null(True),
        # Around midnight the two trains may belong to different periods. Such a pair is in neither.
        in_training=pl.max_horizontal("feeder", "departure") < study.train.height,
        in_test=pl.min_horizontal("feeder", "departure") >= study.train.height,
    )
    feeder = feeder.select(
        feeder_train="train_number", feeder_line="line", feeder_direction="direction", feeder_kind="category"
    )
    train = train.select(
        *["station", "line", "direction", "category", "service_date", "planned_departure"],
        connecting_train="train_number",
        does_not_wait=pl.col("does_not_wait").fill_null(False),
        starts=_starts,
        spare_stop_s=_spare_stop_s,
        clock_s=(pl.col("planned_departure") + pl.col("utc_offset_s")) % 86_400,
    )
    return connection.hstack(feeder).hstack(train.cast(dict.fromkeys(["spare_stop_s", "clock_s"], pl.Int32)))


def _actual(found: pl.DataFrame, feeder: pl.DataFrame, train: pl.DataFrame, options: Options) -> pl.DataFrame:
    arrived_s = pl.when("arrives").then("arrival_delay_s")
    needed_s = feeder.select(arrived_s).to_series() + round(60 * options.walk_min) - found["transfer_s"]
    left_s = pl.when("departs").then("departure_delay_s")
    return train.select(
        needed_s=needed_s,
        ready_s=pl.when(_starts).then(0).otherwise((arrived_s - _spare_stop_s).clip(0)),
        delay_s=left_s.clip(0),
        made=left_s >= needed_s,
    ).cast({pl.Int64: pl.Int32})
