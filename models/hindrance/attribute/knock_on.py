"""The hindrances of all of a study's days, joined from those of its batches."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from knockon._models.hindrance.attribute.attribution import EVENT_COLUMNS, Found
from knockon._models.hindrance.learn.dependencies import Dependencies
from knockon._models.hindrance.learn.learning import Learnt
from knockon._models.railway.events import event_ids, first_event_ids
from knockon._models.records.batches import DayBatch
from knockon._models.stats.groups import Rows, in_order, stacked
from knockon._models.study import Study


@dataclass(frozen=True)
class KnockOn:
    first_event: Rows
    """The id of each call's arrival, and at the end the number of events."""
    record: pl.DataFrame
    """`Found.record` for all the study's events, with each event's `call`."""
    hindrances: pl.DataFrame
    """`Found.cases` sorted by `shown_at`, with both trains' numbers, lines and calls (`call`, `by_call`)."""

    @classmethod
    def of(
        cls, calls: pl.DataFrame, run_through: pl.DataFrame, batches: Iterable[tuple[DayBatch, Found]]
    ) -> Self:
        """Join the batches' results, and convert their event ids to those of the whole study."""
        first_event, records, found, own_events = first_event_ids(calls, run_through), [], [], []
        for batch, (record, cases) in batches:
            event, call = event_ids(first_event, batch.position)
            own_events.append(event[batch.is_own[call]].astype(np.uint32))
            records.append(record)
            found.append(cases.with_columns(**{name: event[cases[name]] for name in EVENT_COLUMNS}))
        record, cases, event = stacked(records), stacked(found), np.concatenate(own_events)
        if not calls["service_date"].is_sorted():  # The test days' extra calls come last.
            record = record[in_order(event)]
        call_of = pl.Series("call", np.repeat(np.arange(calls.height, dtype=np.uint32), np.diff(first_event)))
        cases = cases[in_order(cases["shown_at"])]
        cases = cases.with_columns(
            call=call_of.gather(cases["shown_at"]), by_call=call_of.gather(cases["by_at"])
        )
        own = calls.select("service_date", "train_number", "line", "in_hours")[cases["call"]]
        other = calls.select(by_train_number="train_number", by_line="line")[cases["by_call"]]
        return cls(first_event, record.with_columns(call_of), cases.hstack(own).hstack(other))

    def checked_calls(self) -> NDArray[np.bool_]:
        """Whether each call has a recorded time, so that a hindrance there could be detected."""
        checked = self.record["call"].filter(self.record["wanted_s"].is_not_null())
        return np.bincount(checked, minlength=len(self.first_event) - 1) > 0


@dataclass(frozen=True, kw_only=True)
class BlamedStudy(Study):
    """A study whose hindrances have been found."""

    learnt: Learnt
    knock_on: KnockOn

    @property
    def dependencies(self) -> Dependencies:
        return self.learnt.dependencies
