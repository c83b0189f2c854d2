"""What the timetable alone tells: which trains follow each other on a track, and how closely."""

from dataclasses import dataclass

import polars as pl

from models.calls import LINE, Rules, along_run, planned_time
from models.station.conflicts import hold
from models.station.platforms import platform_tracks

# Places in the planned order on a track at which a train can be in the way: 1 is the train before.
NEIGHBOURS = (3, 2, 1, -1, -2)
LONGEST_BUFFER_S = 45 * 60

SLOT = [
    *[*LINE, "train_number", "category", "platform", "previous_station", "next_station"],
    *["time_of_day_s", "dwell_s", "running_s"],
]
PAIR = ["slot", "other_slot", "after_start_s", "after_end_s"]

follows = pl.col("after_start_s") >= 0


@dataclass(frozen=True)
class Plan:
    """A timetable repeats itself from day to day, so the work is done once per slot and pair of slots."""

    slots: pl.DataFrame
    """One row per train number at a station, with one planned time and platform. Its index is `slot`."""
    visits: pl.DataFrame
    """One row per call with a planned platform: its `row` in the calls, and its `slot`."""
    pairs: pl.DataFrame
    """An arriving `slot` and a neighbour on its track, `other_slot`. Its index is `pair`.

    `after_start_s` and `after_end_s` run from the two ends of the neighbour's planned hold to the arrival.
    """
    meetings: pl.DataFrame
    """A `pair` on one day: the arrival's `row` in the calls, and the `other_train`."""

    def described_pairs(self) -> pl.DataFrame:
        """The pairs with the columns of both slots, the neighbour's as `other_...`."""
        slots = self.slots.drop("slot")
        others = slots[self.pairs["other_slot"]].rename(lambda name: f"other_{name}")
        return self.pairs.hstack(slots[self.pairs["slot"]]).hstack(others)


def plan_of(timetable: pl.DataFrame, rules: Rules) -> Plan:
    """From calls as planned, so a cancelled train has its place like any other."""
    calls = timetable.with_row_index("row").with_columns(
        **hold("planned", rules),
        time_of_day_s=(planned_time + pl.col("utc_offset_s")) % 86400,
        dwell_s=pl.col("planned_departure") - pl.col("planned_arrival"),
        running_s=pl.col("planned_arrival") - along_run("planned_departure", 1),
    )
    visits = calls.select("row", "train", "start", "end", "arrives", key=pl.struct(SLOT).hash())
    visits = visits.filter(calls["platform"].is_not_null())
    firsts = (
        visits.select("key", "row").unique("key", keep="first", maintain_order=True).with_row_index("slot")
    )
    slots = calls.select(SLOT)[firsts["row"]].with_row_index("slot")
    visits = visits.join(firsts.drop("row"), on="key", maintain_order="left").drop("key")

    arrivals = visits.filter("arrives").select("row", "slot", "train")
    meetings = arrivals.join(_neighbours(visits, slots), on="train").sort("row", "other_train")
    pairs = meetings.select(PAIR).unique(maintain_order=True).with_row_index("pair")
    meetings = meetings.join(pairs, on=PAIR, maintain_order="left").select("row", "other_train", "pair")
    return Plan(slots, visits.select("row", "slot"), pairs, meetings)


def _neighbours(visits: pl.DataFrame, slots: pl.DataFrame) -> pl.DataFrame:
    tracks = slots.join(platform_tracks(slots), on=["station", "platform"]).select(
        "slot", track=pl.struct("station", "track").rank("dense")
    )
    # Coupled portions are one train, which holds the platform until the last of them leaves.
    trains = visits.group_by("train").agg(pl.col("slot", "start").first(), pl.col("end").max())
    in_order = trains.join(tracks, on="slot").sort("track", "start", "train").lazy()
    start, end = pl.col("start"), pl.col("end")
    neighbours = pl.concat(
        in_order.select(
            "train",
            other_train=pl.col("train").shift(place),
            other_slot=pl.col("slot").shift(place),
            after_start_s=start - start.shift(place),
            after_end_s=start - end.shift(place),
            shares_track=pl.col("track") == pl.col("track").shift(place),
        ).filter(
            "shares_track",
            pl.col("after_end_s") <= LONGEST_BUFFER_S,
            pl.col("after_start_s") >= -LONGEST_BUFFER_S,
        )
        for place in NEIGHBOURS
    )
    return (
        neighbours.drop("shares_track").cast({pl.Int64: pl.Int32}).unique(["train", "other_train"]).collect()
    )
