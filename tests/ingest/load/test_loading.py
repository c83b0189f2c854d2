import gzip
import io
import tarfile

import polars as pl
import pytest

from knockon._flows.feeds.load import replay
from knockon._warehouse.store import drafting
from tests.ingest.feeds import gtfs, infoplus, late, snapshot, write, zipped
from tests.records import call

MESSAGE = infoplus("DVS", "2026-03-02T08:02:00", 5, "2026-03-02T08:00:00")


def table(*rows):
    return pl.DataFrame(rows, infer_schema_length=None).write_csv()


def run(train, stations, day=0, delay_s=0):
    return [call(train, code, 10 * n, 10 * n + 1, (delay_s, delay_s), day) for n, code in enumerate(stations)]


def tarred(files, mode="w:gz"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def test_loading_twice_changes_nothing(ingest_named, home):
    ingest_named({"a.csv": table(*run(1, "AB"))})
    before = home.warehouse.stat()
    assert "already loaded" in ingest_named({"copy.csv": table(*run(1, "AB"))}).stdout
    assert (home.warehouse.stat().st_ino, home.warehouse.stat().st_mtime_ns) == (
        before.st_ino,
        before.st_mtime_ns,
    )


def test_a_corrected_file_replaces_its_own_rows_only(ingest_named, query):
    ingest_named({"a.csv": table(*run(1, "ABC")), "b.csv": table(*run(2, "A"))})
    ingest_named({"a.csv": table(*run(1, "AB", delay_s=30))})
    assert query("select train_number, station, arrival_delay_s from core.calls order by all") == [
        ("1", "A", 30),
        ("1", "B", 30),
        ("2", "A", 0),
    ]


def test_a_rolling_export_keeps_the_days_that_it_has_left(ingest_named, query):
    ingest_named({"a.csv": table(*run(1, "A", 0), *run(1, "A", 1))})
    ingest_named({"a.csv": table(*run(1, "A", 1), *run(1, "A", 2))})
    assert query("select count(*), sum(calls) from core.coverage") == [(3, 3)]


def test_counts_add_up_and_a_bad_correction_changes_nothing(ingest_named, query):
    rows = [*run(1, "AB"), *run(1, "A"), call(2, None, 5)]
    assert "4 rows read = 2 loaded + 1 duplicate + 1 rejected" in ingest_named({"a.csv": table(*rows)}).stdout
    for _ in range(2):
        done = ingest_named({"a.csv": table(call(1, None, 5), call(2, None, 5))}, status=1)
        assert "ALL 2 ROWS WERE REJECTED: no station (2)" in done.stderr
    ingest_named({"a.csv": gzip.compress(table(*run(1, "ABC")).encode())[:-12]}, status=1)
    assert query("select (select count(*) from core.calls), count(*) from core.rejects") == [(2, 3)]


def test_a_run_and_its_reverse_keep_opposite_directions_across_loads(ingest_named, query):
    ingest_named({"a.csv": table(*run(101, "ABC"), *run(102, "CBA"))})
    ingest_named({"b.csv": table(*run(104, "CB", 1), *run(103, "BC", 1))})
    assert query("select distinct train_number, direction from core.calls order by 1") == [
        *[("101", "to C"), ("102", "to A"), ("103", "to C"), ("104", "to A")]
    ]


@pytest.mark.parametrize("pack", [zipped, tarred, None])
def test_a_folder_or_archive_of_anything_loads_and_notes_are_skipped(knockon, query, tmp_path, pack):
    files = {
        "a.xml": MESSAGE.encode(),
        "README.md": b"# Our records\n",
        "deep/calls.csv.gz": gzip.compress(table(*run(1, "AB")).encode()),
        "feeds/feed.zip": gtfs(),
        "feeds/now.pb": snapshot("2026-03-02T20:00+01:00", late("D", 60)),
    }
    for name, content in ({"all.bin": pack(files)} if pack else files).items():
        write(tmp_path / "in" / name, content)
    done = knockon("ingest", tmp_path / "in" / ("all.bin" if pack else ""))
    assert (done.returncode, "README.md was skipped" in done.stderr) == (0, True), done.stderr
    assert query("select source, count(*), max(arrival_delay_s) from core.calls group by 1 order by 1") == [
        *[("calls", 2, 0), ("gtfs", 4, 60), ("infoplus", 1, None)]
    ]


def test_no_path_leads_out_of_an_archive(ingest_named, query, tmp_path):
    content = table(*run(1, "AB")).encode()
    ingest_named({"a.tar": tarred({"../../../out.csv": content, f"{tmp_path}/out.csv": content}, "w")})
    assert [path.relative_to(tmp_path).parts[:2] for path in tmp_path.rglob("out.csv")] == [("home", "raw")]


def test_a_folder_without_data_is_a_failure(knockon, home, tmp_path):
    write(tmp_path / "in" / "README", "Nothing yet.")
    done = knockon("ingest", tmp_path / "in")
    assert (done.returncode, "no file of a known format" in done.stderr) == (1, True)
    assert not home.warehouse.exists()


@pytest.mark.parametrize(
    "flags",
    [
        "--timezone Mars",
        "--format xls",
        "--dates 2026-02-30",
        "--source ../up",
        "--encoding hex",
        "--date-order x",
    ],
)
def test_a_bad_flag_is_wrong_use(ingest_named, home, flags):
    assert flags.split()[0] in ingest_named({"a.xml": MESSAGE}, *flags.split(), status=2).stderr
    assert not home.warehouse.exists()


def test_a_named_source_lends_its_settings(ingest_named, home, query):
    write(home.settings, '[sources.own]\ntimezone = "europe/prague"')
    ingest_named(
        {"a.csv": "service_date,train_number,station,planned_arrival\n2026-07-01,1,A,2026-07-01 12:00"},
        "--source",
        "own",
    )
    assert query("select hour(planned_arrival) from core.calls") == [(10,)]


def test_raw_alone_gives_the_same_warehouse_again(ingest_named, home, query):
    ingest_named(
        {
            "a.csv": table(*run(1, "ABC")),
            "a.xml": MESSAGE,
            "now.pb": snapshot("2026-03-02T20:00+01:00", late("D", 9)),
        }
    )
    ingest_named({"a.csv": table(*run(1, "AB", delay_s=30)), "feed.zip": gtfs()})
    everything = (
        "from core.calls order by all",
        "select origin, status, rows_loaded from core.loads order by load_id",
    )
    before = [query(sql) for sql in everything]
    home.warehouse.unlink()
    with drafting(home) as draft:
        assert {load.status for load in replay(draft)} == {"loaded"}
    assert [query(sql) for sql in everything] == before


def _table(*calls):
    """Of day and train number."""
    rows = (f"2025-10-0{day},{number},A,2025-10-0{day}T08:00+02:00\n" for day, number in calls)
    return "service_date,train_number,station,planned_arrival\n" + "".join(rows)


def test_a_correction_leaves_the_calls_that_the_file_only_repeated(ingest_named, query):
    ingest_named({"a.csv": _table((1, 1), (1, 2)), "b.csv": _table((1, 2), (1, 3))})
    ingest_named({"b.csv": _table((1, 4))})
    assert query("select train_number from core.calls order by 1") == [("1",), ("2",), ("4",)]


def test_a_rolling_export_keeps_its_past_when_it_gains_no_day(ingest_named, query):
    for days in ([1, 2, 3], [2, 3, 4], [3, 4]):
        ingest_named({"a.csv": _table(*((day, 1) for day in days))})
    assert query("select day(service_date) from core.calls order by 1") == [(1,), (2,), (3,), (4,)]
