"""Packing and pruning. Whatever is deleted, raw/ alone must give every call again."""

import gzip
import shutil
import sys
from collections import namedtuple
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from unittest import mock

import pytest

from knockon._flows import recovery, retention
from knockon._flows.feeds.load import find_files, load_files
from knockon._flows.feeds.pull import local_files
from knockon._flows.settings.schema import Retention, Settings
from knockon._flows.settings.sources import Source
from knockon._ingest import packs
from knockon._ingest.errors import IngestError
from knockon._ingest.formats import ReadOptions
from knockon._warehouse.home import Home
from knockon._warehouse.store import drafting
from tests.ingest.feeds import gtfs_tables, late, snapshot, write, zipped
from tests.support import start, write_settings
from tests.warehouse.test_nothing_lost import killed_at

MARCH = [date(2026, 3, day) for day in range(1, 32)]
TODAY = MARCH[19]
CALLS = "select * exclude (load_id) from core.calls order by all"


def collect(home, day, delay_s, name="a"):
    update = snapshot(f"{day}T20:00+01:00", late("B", delay_s), start_date=f"{day:%Y%m%d}")
    write(home.raw / "live-feed/live" / str(day) / f"{name}.pb.gz", gzip.compress(update))
    return local_files(home, "live-feed", Source(format="gtfs"))


def feed(home, issued, minute):
    tables = gtfs_tables(["A 08:00", f"B 08:{minute}"], days=[f"{day:%Y%m%d}" for day in MARCH])
    path = write(home.path.parent / f"feed-{minute}.zip", zipped(tables, made=issued.timetuple()[:3]))
    return find_files([path], "live-feed", None, ReadOptions(dates=f"{issued}..{issued + timedelta(1)}"))


def export(home, *trains):
    rows = "".join(f"{train},A,2026-03-02T08:00Z\n" for train in trains)
    path = write(home.path.parent / "export.csv", f"train_number,station,planned_arrival\n{rows}")
    return find_files([path], "own", None, ReadOptions())


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    """Two feeds with a day of snapshots each, and an export."""
    home = Home(tmp_path_factory.mktemp("retention") / "home")
    files = [*feed(home, MARCH[1], 10), *feed(home, MARCH[3], 20), *export(home, 1, 2)]
    collect(home, MARCH[1], 60)
    load_files(home, files + collect(home, MARCH[18], 120))
    return home


@pytest.fixture
def home(loaded, tmp_path):
    return Home(shutil.copytree(loaded.path, tmp_path / "home"))


def raw_files(home):
    return {path.relative_to(home.raw): path.read_bytes() for path in home.raw.rglob("*") if path.is_file()}


def names(home):
    return {path.name for path in raw_files(home) if "saved-calls" not in path.parts}


def rebuild_from_raw_alone(home):
    home.warehouse.unlink()
    home.previous.unlink(missing_ok=True)
    recovery.rebuild(home, Settings())


def test_by_default_finished_days_are_packed_and_nothing_is_deleted(home, query):
    before, kept = query(CALLS), names(home) - {"a.pb.gz"}
    collect(home, MARCH[10], 5, "waiting")
    assert retention.prune(home, Retention(), TODAY) == (["Packed 2 snapshots."], [])
    assert names(home) == kept | {"2026-03-02.zip", "2026-03-19.zip", "waiting.pb.gz"}
    places = query("select raw_path, checksum from core.files order by 1")
    rebuild_from_raw_alone(home)
    assert query(CALLS) == before
    assert query("select raw_path, checksum from core.files order by 1") == places


def test_pruned_calls_come_back_and_later_loads_go_on_from_them(home, query, loaded):
    limits = Retention(raw_days=5)
    files = raw_files(home)
    listed = retention.preview(home, limits, TODAY)
    assert raw_files(home) == files
    assert retention.prune(home, limits, TODAY)[1] == []
    assert names(home) == {"loads.jsonl", "feed-20.zip", "2026-03-19.zip"}
    assert {Path(line).name for line in listed if line.startswith("Would delete raw")} == {
        *["feed-10.zip", "a.pb.gz", "export.csv"]
    }
    correction = [replace(file, origin=str(loaded.path.parent / "export.csv")) for file in export(home, 1, 3)]
    load_files(home, correction + collect(home, TODAY, 180))
    before = query(CALLS)
    assert query("select train_number from core.calls where source = 'own' order by 1") == [("1",), ("3",)]
    assert query("select max(arrival_delay_s) from core.calls where service_date = '2026-03-02'") == [(60,)]
    rebuild_from_raw_alone(home)
    assert query(CALLS) == before

    assert retention.prune(home, limits, TODAY + timedelta(9))[1] == []
    assert names(home) == {"loads.jsonl", "feed-20.zip"}
    rebuild_from_raw_alone(home)
    assert query(CALLS) == before


def test_feeds_have_a_limit_of_their_own(home):
    kept = names(home)
    assert retention.prune(home, Retention(feed_days=1), MARCH[9])[1] == []
    assert "feed-10.zip" in names(home)
    retention.prune(home, Retention(feed_days=1), TODAY)
    assert kept - names(home) == {"feed-10.zip", "a.pb.gz"}
    assert "2026-03-02.zip" in names(home)


def test_a_warehouse_that_was_begun_again_is_not_saved_over_raw(home):
    retention.prune(home, Retention(raw_days=5), TODAY)
    home.warehouse.unlink()
    load_files(home, export(home, 9))
    files = raw_files(home)
    [failure] = retention.prune(home, Retention(raw_days=5), TODAY)[1]
    assert "knockon rebuild" in failure and raw_files(home) == files


def test_damaged_saved_calls_stop_a_rebuild(home):
    retention.prune(home, Retention(raw_days=5), TODAY)
    next(home.raw.glob("own/saved-calls/*/calls.parquet")).unlink()
    before = home.warehouse.read_bytes()
    with pytest.raises(IngestError, match="is damaged"):
        recovery.rebuild(home, Settings())
    assert home.warehouse.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("event", "name"), [("os.rename", ".partial"), ("os.remove", "a.pb.gz")])
def test_a_kill_while_pruning_loses_no_call(home, query, event, name):
    before = query(CALLS)
    write_settings(home, "[retention]\nraw_days = 1")
    process = start(home, "prune", before=killed_at(event, name))
    process.communicate(timeout=300)
    assert process.returncode == -9
    rebuild_from_raw_alone(home)
    assert query(CALLS) == before
    assert retention.prune(home, Retention(raw_days=1), TODAY)[1] == []
    assert "export.csv" not in names(home)


@pytest.mark.parametrize("step", range(4))
def test_packing_may_stop_at_any_step(tmp_path, step):
    """The steps are the rename and the removals. A pack of earlier files is there already."""
    day = tmp_path / "day"
    contents = {write(day / "a.gz", b"a"): b"a"}
    packs.pack(day)
    contents |= {write(day / name, name): name.encode() for name in ("b.gz", "c.xml")}
    steps = iter(range(100))

    def dying(action):
        def act(*arguments, **options):
            if next(steps) >= step:
                raise KeyboardInterrupt
            return action(*arguments, **options)

        return act

    def found():
        return {place: path.read_bytes() for place, path in packs.at_hand(contents, tmp_path / "out").items()}

    with (
        mock.patch.multiple(Path, replace=dying(Path.replace), unlink=dying(Path.unlink)),
        pytest.raises(KeyboardInterrupt),
    ):
        packs.pack(day)
    assert found() == contents
    packs.pack(day)
    assert found() == contents
    assert {path.name for path in tmp_path.iterdir()} == {"day.zip", "out"}


def test_old_history_goes_but_each_sources_latest_stays(home, knockon, query):
    with drafting(home) as draft, draft.write() as db:
        db.execute("""insert into meta.runs (source, refresh_id, finished_at) values
            ('a', 1, '2020-01-01'), ('b', 2, '2020-01-01'), ('a', 3, now()), ('a', 4, now());
            insert into history.lines (source, refresh_id) select source, refresh_id from meta.runs""")
    assert "no limit under [retention]" in knockon("prune").stdout
    write_settings(home, "[retention]\nhistory_days = 30")
    assert "Would delete 1 rows of history" in knockon("prune", "--dry-run").stdout
    assert "Deleted 1 rows of history" in knockon("prune").stdout
    assert query("select refresh_id from history.lines order by 1") == [(2,), (3,), (4,)]


def test_status_warns_when_the_next_run_lacks_room(home, knockon):
    usage = namedtuple("usage", "free")
    for copies, is_warned in ((1, True), (2, False)):
        with mock.patch("shutil.disk_usage", return_value=usage(copies * home.warehouse.stat().st_size)):
            done = knockon("status")
        assert "Disk: " in done.stdout and ("may lack room" in done.stderr) == is_warned
