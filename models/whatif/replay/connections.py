"""The passenger connections of a plan, and the limit that a what-if may set on waiting for them."""

import numpy as np
import polars as pl

from knockon._models.papers.connection.options import Options as Transfers
from knockon._models.railway.connections import find_transfers
from knockon._models.railway.uses import KINDS
from knockon._models.stats.arrays import rows
from knockon._models.whatif.changes.editing import ChangeError, at_station
from knockon._models.whatif.changes.file import Wait
from knockon._models.whatif.replay.plan import Plan, edited_calls


def connections(plan: Plan, transfers: Transfers, where: pl.Series | bool = True) -> pl.DataFrame:
    """The calls `feeder` and `departure` with `transfer_s`, and their events `arrival` and `event`."""
    found = find_transfers(plan.calls.with_columns(analysed=where), transfers.walk_min, transfers.window_min)
    return found.select(
        *["feeder", "departure", "transfer_s"],
        arrival=plan.arrival_of[rows(found, "feeder")],
        event=plan.arrival_of[rows(found, "departure")] + 1,
    )


def before_and_after(recorded: Plan, plan: Plan, transfers: Transfers) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The connections of the recorded plan and of the changed one.

    If both plans have the same calls, only the stations with an edited call are searched again.
    """
    before, stations = connections(recorded, transfers), plan.calls["station"]
    if plan.same is not recorded.same:
        return before, connections(plan, transfers)
    changes = stations.is_in(stations.filter(edited_calls(plan.calls, recorded.calls)).unique().implode())
    return before, pl.concat(
        [before.filter(~changes.gather(before["feeder"])), connections(plan, transfers, changes)]
    )


def with_limit(waits: pl.DataFrame, plan: Plan, wait: Wait, transfers: Transfers, name: str) -> pl.DataFrame:
    """Apply one `[[wait]]` of a what-if: its limit replaces the learnt one for the connections that it picks.

    A connection that was already held keeps its gap from arrival to departure. Any other gets `walk_min`.
    """
    calls, is_connection = plan.calls, pl.col("kind") == KINDS.index("connection")
    held = waits.filter(is_connection).select("event", "arrival", "gap_s")
    found = connections(plan, transfers).join(held, on=["event", "arrival"], how="full", coalesce=True)
    call, ran = rows(plan.events, "call"), plan.events["leads"]
    is_picked = calls.select(at_station(calls, wait, name)).to_series().gather(call[rows(found, "event")])
    for column, names in (("line", wait.feeder_line), ("train_number", wait.feeder_train)):
        if names:
            is_picked &= calls[column].is_in(names).gather(call[rows(found, "arrival")])
    found = found.filter(is_picked & ran.gather(found["arrival"]))
    if found.is_empty():
        raise ChangeError(
            f"{name} matches no connection: no such feeder arrives at {wait.station} "
            f"{transfers.walk_min:g} to {transfers.window_min:g} min before these trains leave"
        )
    limit_s, gap_s = round(60 * wait.minutes), pl.col("gap_s").fill_null(round(60 * transfers.walk_min))
    # If the feeder's delay is not known in advance, the train waits until the last moment at which an arrival
    # would still let it leave within the limit.
    gives_up = -np.inf if transfers.delay_known else limit_s - gap_s
    limited = found.sort("event", "arrival").with_columns(
        gap_s=gap_s, latest=limit_s, gives_up=gives_up, kind=KINDS.index("connection"), caused=False
    )
    pair = pl.struct("event", "arrival")
    others = waits.filter(~(is_connection & pair.is_in(found.select(pair).to_series().implode())))
    return pl.concat([others, limited.select(waits.columns).cast(waits.schema)])
