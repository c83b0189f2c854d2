import pytest

from knockon._ingest.errors import IngestError
from tests.ingest.conftest import utc

GOOD = {
    "service_date": "2025-03-03",
    "train_number": "1",
    "station": "A",
    "planned_arrival": "2025-03-03T08:00:00+01:00",
}
TIMES = "service_date,train_number,station,planned_arrival,actual_arrival,planned_departure\n"
PRAGUE = {"timezone": "Europe/Prague"}


def table(*changes):
    rows = [GOOD | change for change in changes]
    return "\n".join(";".join(cells) for cells in (rows[0], *(row.values() for row in rows)))


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("service_date", "01-02-03"),
        ("service_date", "2025-02-30"),
        ("service_date", "45719"),
        ("service_date", "2025-03-02T23:00:00Z"),
        ("planned_arrival", "2025-03-03"),
        ("planned_arrival", "2025-02-30T08:00:00+01:00"),
        ("planned_arrival", "2025-03-03T08:61:00+01:00"),
        ("planned_arrival", "infinity"),
        ("actual_arrival", "1900-01-01 00:00:00Z"),
        ("actual_arrival", "1741000000"),
        ("stop_sequence", "3.6"),
        ("arrival_delay_s", "1,234"),
        ("arrival_delay_s", "inf"),
        ("arrival_delay_s", "5 min"),
        ("train_number", "#REF!"),
        ("run_id", "1.23457E+11"),
        ("cancelled", "maybe"),
    ],
)
def test_a_doubtful_value_rejects_its_row(read, column, cell):
    content = table({column: GOOD.get(column, "")}, {column: cell})
    good, bad = read(content)
    assert "reason" not in good
    assert (bad["row"], bad["reason"], bad["content"]) == (2, f"unreadable {column}", content.splitlines()[2])


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["1.250", "0.5"], [1, 1]),
        (["1.250", "0,4"], [1250, 0]),
        (["1 234,5", "-60"], [1235, -60]),
        (["1,234.0", "6e1", "NA"], [1234, 60, None]),
    ],
)
def test_a_column_shows_its_decimal_mark(read, cells, seconds):
    assert read(table(*({"arrival_delay_s": cell} for cell in cells))).column("arrival_delay_s") == seconds


@pytest.mark.parametrize(
    ("cells", "places"),
    [(["999", "1,441"], [999, 1441]), (["0.000", "3.000"], [0, 3]), (["7", "1.000"], [7, None])],
)
def test_a_whole_number_may_have_thousands(read, cells, places):
    rows = read(table(*({"stop_sequence": cell} for cell in cells)))
    assert [None if "reason" in row else row["stop_sequence"] for row in rows] == places


def test_codes_are_kept_as_given(read):
    codes = ["007", "1E5", "NAN", "IC 12", "1.10", "4/5"]
    assert read(table(*({"station": code} for code in codes))).column("station") == codes


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["547.000", "6040.000"], ["547", "6040"]),
        (["3,000", "1,816"], ["3000", "1816"]),
        (["3.000", "547"], ["3000", "547"]),
        (["3.000", "12.000"], [None, None]),
    ],
)
def test_a_column_of_codes_shows_whether_three_zeros_are_decimals(read, cells, numbers):
    assert read(table(*({"train_number": cell} for cell in cells))).column("train_number") == numbers


def test_a_delay_only_stands_in_for_an_actual_time(read):
    late = {"actual_arrival": "2025-03-03T08:01:40+01:00", "arrival_delay_min": "1"}
    rows = read(
        table(late, late | {"actual_arrival": ""}, {"actual_arrival": "", "arrival_delay_min": "1e9"})
    )
    assert rows.column("arrival_delay_s") == [None, 60, None]
    assert rows[2]["reason"] == "arrival_delay_s is out of range"


def test_an_actual_time_without_an_offset_needs_a_zone(read):
    with pytest.raises(IngestError, match=r"row 1.*--timezone"):
        read(table({"actual_arrival": "2025-03-03 08:01"}))


@pytest.mark.parametrize(
    ("written", "offset"), [("07:00Z", 0), ("12:30:00.0+0530", 19800), ("02:00-05", -18000)]
)
def test_without_a_zone_local_time_is_the_written_offset(read, written, offset):
    [row] = read(table({"planned_arrival": f"2025-03-03T{written}"}))
    assert (row["planned_arrival"], row["utc_offset_s"]) == (utc("2025-03-03 07:00"), offset)


def test_a_train_runs_forward_through_the_repeated_hour(read):
    rows = read(
        TIMES
        + "2025-10-26,1,A,2025-10-26 02:50,2025-10-26 02:05,2025-10-26 02:55\n"
        + "2025-10-26,1,B,2025-10-26 02:10,2025-10-26 02:09,\n"
        + "2025-10-26,2,B,2025-10-26 02:10,2025-10-26 02:45,\n",
        **PRAGUE,
    )
    assert [f"{time:%H:%M}" for time in rows.column("planned_arrival")] == ["00:50", "01:10", "00:10"]
    assert [f"{time:%H:%M}" for time in rows.column("actual_arrival")] == ["01:05", "01:09", "00:45"]
    assert "7 times" in rows.notes[0]


def test_a_time_that_the_clock_skips_is_rejected(read):
    [row] = read(TIMES + "2025-03-30,1,A,2025-03-30 02:30,,", **PRAGUE)
    assert row["reason"] == "planned_arrival is in the hour that the clock skips"


def test_times_of_day_run_past_midnight(read):
    calls = ["1,A,23:50,0:02,23:52", "1,B,23:59,,0:01", "1,C,0:20,0:25,", "2,C,0:01,23:59,", "3,C,24:10,,"]
    rows = read(TIMES + "".join(f"2025-01-06,{call}\n" for call in calls), timezone="UTC")
    shown = [f"{time:%d %H:%M}" for row in rows for time in row.values() if hasattr(time, "hour")]
    assert shown == [
        *["06 23:50", "07 00:02", "06 23:52", "06 23:59", "07 00:01", "07 00:20", "07 00:25"],
        *["06 00:01", "05 23:59", "07 00:10"],
    ]
    assert rows.notes == ["1 calls without a date were put after midnight, to follow their run"]


def test_an_actual_time_keeps_its_own_date(read):
    rows = read(TIMES + "2025-01-06,1,A,23:50,,\n2025-01-06,1,B,0:20,2025-01-07 0:25,", timezone="UTC")
    assert rows[1]["actual_arrival"] == utc("2025-01-07 00:25")
    assert rows[1]["planned_arrival"] == utc("2025-01-07 00:20")


def test_a_malformed_line_costs_that_line_alone(read):
    header, line = table({}).splitlines()
    lines = [
        line,
        "2025-03-03;1",
        line,
        line.replace(";A", ';"A'),
        line,
        line.replace("A", 'A"'),
        line + ";x",
    ]
    rows = read("\n".join([header, *lines]))
    assert rows.column("row") == list(range(1, 8))
    assert {row["row"]: (row["reason"], row["content"]) for row in rows if "reason" in row} == {
        2: ("malformed line: too few cells", lines[1]),
        4: ("malformed line: unpaired quote", lines[3]),
        7: ("malformed line: too many cells", lines[6]),
    }


def test_faults_of_the_header_are_named(read):
    with pytest.raises(IngestError, match="no column station; its columns are 'service_date'"):
        read(table({}).replace("station", "stop"))
    with pytest.raises(IngestError, match="'Station' twice"):
        read(table({"Station": "B"}))
    assert read(table({"actual_arival": ""})).notes == [
        "the column 'actual_arival' was not read; is it actual_arrival?"
    ]


MAPPING = """
[sources.own]
timezone = "Europe/Prague"
[sources.own.columns]
service_date = "Datum"
train_number = "Číslo vlaku"
station = "Stanice"
planned_arrival = "Příjezd"
arrival_delay_min = "Zpoždění"
"""


def test_a_mapping_in_the_settings_loads_an_own_export(knockon, home, query, tmp_path):
    home.path.mkdir()
    home.settings.write_text(MAPPING, encoding="utf-8")
    export = tmp_path / "export.csv"
    export.write_text(
        "Přehled\nDatum;Číslo vlaku;Stanice;Příjezd;Zpoždění\n3.7.2025;6040;Poříčany;8:57;2,5\n", "cp1250"
    )
    done = knockon("ingest", export, "--source", "own")
    assert done.returncode == 0, done.stderr
    assert query("select station, actual_arrival from core.calls") == [
        ("Poříčany", utc("2025-07-03 06:59:30"))
    ]


def test_faults_of_a_mapping_are_named(read):
    with pytest.raises(IngestError, match="no column Gleis"):
        read(table({}), columns={"planned_platform": "Gleis"})
    with pytest.raises(IngestError, match=r"columns\.track is no column"):
        read(table({}), columns={"track": "station"})
