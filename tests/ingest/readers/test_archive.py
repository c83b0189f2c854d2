"""The traps of the Rijden de Treinen archive."""

import json

import pytest

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular import text
from tests.ingest.conftest import utc
from tests.ingest.feeds import write

SERVICE = [
    "RDT-ID",
    "Date",
    "Type",
    "Company",
    "Train number",
    "Completely cancelled",
    "Partly cancelled",
    "Maximum delay",
]
EVENT = ["time", "delay", "cancelled"]
STOP = [
    "RDT-ID",
    "Station code",
    "Station name",
    *(f"{event} {part}" for event in ("Arrival", "Departure") for part in EVENT),
]
HEADER = [f"Service:{name}" for name in SERVICE] + [
    f"Stop:{name}" for name in (*STOP, "Platform change", "Planned platform", "Actual platform")
]


def stop(run, number, id, station, arrival=None, departure=None, kind="Sprinter", day="2025-03-03"):
    """An event is `HH:MM+01:00 delay cancelled`, of which the offset and the last two have defaults."""
    cells = [run, day, kind, "NS", number, "false", "false", 999, id, station, f"Town {station}"]
    for event in (arrival, departure):
        time, *rest = (event or "-").split()
        cells += (
            [f"{day}T{time[:5]}:00{time[5:] or '+01:00'}", *rest, *["0", "false"][len(rest) :]]
            if event
            else [""] * 3
        )
    return [*map(str, cells), "true", "4", "4b"]


def archive(*stops, width=20):
    return "".join(",".join(cells[:width]) + "\n" for cells in (HEADER, *stops))


@pytest.mark.parametrize(("width", "platforms"), [(17, (None, None)), (20, ("4", "4b"))])
def test_both_widths_and_station_na(read, width, platforms):
    [row] = read(archive(stop(1, 8012, 1, "NA", "08:00 3"), width=width))
    assert (row["station"], row["planned_arrival"]) == ("NA", utc("2025-03-03 07:00"))
    assert (row["arrival_delay_s"], row["resolution_s"]) == (180, 60)
    assert (row.get("planned_platform"), row.get("actual_platform")) == platforms


def test_buses_and_bad_values_are_rejected_with_their_lines(read):
    kinds = [
        "Stopbus ipv trein",
        "Snelbus i.p.v. trein",
        "Metro ipv trein",
        "BUS",
        "Belbus",
        "Taxibus ipv trein",
    ]
    stops = [stop(run, 900000, run, "A", "08:00", kind=kind) for run, kind in enumerate(kinds)]
    stops += [
        stop(7, 1, 7, "A", "08:00 3.6"),
        stop(8, 1, 8, "A", "08:00 0 perhaps"),
        stop(9, 1, 9, "A", "08:00"),
    ]
    rows = read(archive(*stops))
    unreadable = ["unreadable Stop:Arrival delay", "unreadable Stop:Arrival cancelled"]
    assert rows.column("reason") == ["not a train"] * 6 + unreadable + [None]
    assert rows.column("content")[:8] == [",".join(cells) for cells in stops[:8]]


def test_cancelled_calls_and_day_long_delays(ingest, query):
    ingest(
        archive(
            stop(1, 2216, 1, "A", None, "08:00 2"),
            stop(1, 2216, 2, "B", "08:10 2", "08:11 0 true"),
            stop(1, 2216, 3, "C", "08:20 0 true"),
            stop(2, 20236, 4, "D", "23:08 1440"),
        )
    )
    assert query(
        "select arrival_delay_s, departure_delay_s, cancelled, flag from core.calls order by station"
    ) == [
        (None, 120, False, None),
        (120, None, False, None),
        (None, None, True, None),
        (86400, None, False, "a day late"),
    ]


def test_a_replacement_is_in_the_series_of_its_train(ingest, query):
    numbers = [2216, 302216, 31316, 331316, 703028, 693028]
    ingest(archive(*(stop(run, number, run, "A", "08:00") for run, number in enumerate(numbers))))
    assert query("select line, stands_in_for from core.calls order by run_id") == [
        *[("2200", None), ("2200", "2216"), ("31300", None), ("31300", "31316")],
        *[("3000", "3028")] * 2,
    ]


@pytest.mark.parametrize("block", [500, 1 << 20])
@pytest.mark.parametrize("order", [1, -1])
def test_stop_order_of_a_diversion_and_a_loop_in_any_row_order(read, monkeypatch, block, order):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    diverted = [
        stop(1, 588, id, station, time)
        for id, station, time in ((1, "UT", "08:00"), (2, "RTD", "09:00"), (9, "SHL", "08:30"))
    ]
    loop = [stop(2, 700, 3 + at, station, f"1{at}:00") for at, station in enumerate("ABCA")]
    rows = read(archive(*(diverted + loop)[::order]))[::order]
    assert [row["stop_sequence"] for row in rows] == [1, 3, 2, 1, 2, 3, 4]
    assert [row.get("diverted", False) for row in rows] == [True] * 3 + [False] * 4
    assert [row["station"] for row in rows if row.get("unplanned")] == ["SHL"]


def test_clock_changes(ingest, query):
    ingest(
        archive(
            stop(1, 1410, 1, "A", None, "01:55+01:00 10", day="2025-03-30"),
            stop(1, 1410, 2, "B", "03:10+02:00", day="2025-03-30"),
            stop(2, 1410, 3, "A", None, "02:50+02:00 20", day="2025-10-26"),
            stop(2, 1410, 4, "B", "02:05+01:00", day="2025-10-26"),
        )
    )
    times = "select strftime(coalesce(actual_arrival, actual_departure), '%H:%M'), utc_offset_s, diverted"
    assert query(f"{times} from core.calls order by run_id, stop_sequence") == [
        ("01:05", 3600, False),
        ("01:10", 7200, False),
        ("01:10", 7200, False),
        ("01:05", 3600, False),
    ]


@pytest.mark.parametrize("offset", ["+01:00", "+02:00"])
def test_a_night_train_runs_forward_though_the_repeated_hour_has_one_offset(read, offset):
    night = {"day": "2025-10-26"}
    rows = read(
        archive(
            stop(1, 1410, 1, "A", None, f"02:40{offset}", **night),
            stop(1, 1410, 2, "B", f"02:58{offset}", f"02:01{offset}", **night),
            stop(1, 1410, 3, "C", f"02:30{offset}", "03:02+01:00", **night),
        )
    )
    assert rows.column("stop_sequence") == [1, 2, 3]
    assert not any(rows.column("diverted"))
    assert rows.column("planned_arrival") == [None, utc("2025-10-26 00:58"), utc("2025-10-26 01:30")]
    assert rows.column("planned_departure") == [utc(f"2025-10-26 {t}") for t in ("00:40", "01:01", "02:02")]
    assert rows.column("utc_offset_s") == [7200, 7200, 3600]


def test_a_completely_cancelled_service_is_not_on_time(ingest, query):
    stops = [stop(1, 2216, 1, "A", None, "08:00"), stop(1, 2216, 2, "B", "08:10")]
    ingest(archive(*stops).replace("2216,false", "2216,true"))
    assert (
        query("select cancelled, arrival_delay_s, departure_delay_s from core.calls")
        == [(True, None, None)] * 2
    )


def test_times_that_lost_their_offset_need_a_zone_and_stay_dutch(read):
    clean = archive(stop(1, 1, 1, "A", "08:00"))
    with pytest.raises(IngestError, match="--timezone Europe/Amsterdam, or --timezone UTC"):
        read(clean.replace("+01:00", ""))
    assert (
        read(clean.replace("+01:00", ""), timezone="Europe/Amsterdam")
        == read(clean.replace("08:00:00+01:00", "07:00:00"), timezone="UTC")
        == read(clean.replace("08:00:00+01:00", "07:00:00Z"))
        == read(clean)
    )


def extract(*headers):
    rows = [HEADER, stop(1, 7, 1, "A", None, "08:00 2"), stop(1, 7, 2, "B", "08:09 4")]
    return "".join(",".join(row[HEADER.index(header)] for header in headers) + "\n" for row in rows)


def test_an_extract_loads_and_says_what_it_lacks(read):
    headers = ["Stop:Station code", "Service:Date", "Service:Train number", "Stop:Departure time"]
    rows = read(extract(*headers, "Stop:Arrival time", "Stop:Arrival delay"))
    assert (rows.column("station"), rows.column("arrival_delay_s")) == (["A", "B"], [None, 240])
    assert rows.column("stop_sequence") == rows.column("reason") == [None, None]
    assert "it has no column Stop:Departure delay, so departure delays are unknown" in rows.notes
    assert read(extract(*headers)).column("planned_departure") == [utc("2025-03-03 07:00"), None]


def test_a_renamed_column_is_no_extract(read):
    with pytest.raises(IngestError, match="no column Stop:Arrival delay"):
        read(archive(stop(1, 1, 1, "A", "08:00")).replace("Arrival delay", "Arrival lateness"))


def test_an_operator_without_any_delay_is_noted(read):
    assert (
        "no call of NS has a delay"
        in read(archive(*(stop(n, n, n, "A", "08:00") for n in range(1000)))).notes[0]
    )


def test_a_missing_column_is_named(read):
    with pytest.raises(IngestError, match="no column Stop:Departure cancelled"):
        read(archive(stop(1, 1, 1, "A", "08:00"), width=16))


def test_a_load_that_was_accepted_without_a_zone_is_rebuilt_in_dutch_time(knockon, home, query):
    write(home.raw / "rdt/old/a.csv", archive(stop(1, 1, 1, "A", "08:00")).replace("+01:00", ""))
    load = {"source": "rdt", "format": "rdt", "options": {}, "files": [["raw/rdt/old/a.csv", "a.csv"]]}
    write(home.raw / "loads.jsonl", json.dumps(load))
    assert knockon("rebuild").returncode == 0
    assert query("select planned_arrival from core.calls") == [(utc("2025-03-03 07:00"),)]
