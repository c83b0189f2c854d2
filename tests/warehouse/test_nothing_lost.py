"""Real processes, really killed."""

import os
import shutil
import subprocess
import sys

import pytest

from knockon._warehouse import lock
from knockon._warehouse.store import drafting
from tests.records import write_calls
from tests.support import load, running, start

DAYS = "select count(*) from core.coverage"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits and renames")


@pytest.fixture
def more(knockon, home, tmp_path, prepare):
    """Five days are published, and this file holds three more."""
    prepare("five days", lambda: load(knockon, home, running(range(5))))
    return write_calls(tmp_path / "more.csv", running(range(5, 8)))


def killed_at(event, name):
    """Python that kills its process as it is about to do something to a file."""
    return f"""
import os, signal, sys
def watch(event, arguments):
    if event == {event!r} and any(str(path).endswith({name!r}) for path in arguments[:2]):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)"""


@posix
@pytest.mark.parametrize(
    ("event", "name", "days"),
    [
        ("os.rename", "partial.duckdb", 5),  # the copy is made
        ("open", "loads.jsonl", 5),  # the calls are being written
        ("os.rename", "warehouse.previous.duckdb", 5),
        ("os.rename", "home/warehouse.duckdb", 5),
        ("os.remove", "warehouse.holder", 8),  # published, and the lock is still held
    ],
)
def test_a_kill_leaves_the_warehouse_whole_and_the_next_run_completes(
    more, knockon, home, query, event, name, days
):
    process = start(home, "ingest", more, before=killed_at(event, name))
    process.communicate(timeout=300)
    assert process.returncode == -9
    assert query(DAYS) == [(days,)]
    assert knockon("ingest", more).returncode == 0
    assert query("select count(*) from core.calls") == [(8 * 72,)]
    assert not home.scratch.exists()


@posix
@pytest.mark.parametrize("spare", [-100_000, 0])
def test_a_full_disk_changes_nothing(more, knockon, home, query, spare):
    """No file may grow beyond a size: too small for the copy, or for what is added to it."""
    before = home.warehouse.read_bytes()
    write_calls(more, running(range(5, 1500)))
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({len(before) + spare},) * 2)"
    process = start(home, "ingest", more, before=limit)
    _, errors = process.communicate(timeout=300)
    assert process.returncode == 1 and "The disk is full" in errors and "Traceback" not in errors
    assert home.warehouse.read_bytes() == before and not home.scratch.exists()
    assert knockon("ingest", more).returncode == 0
    assert query(DAYS) == [(1500,)]


@posix
@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_session_neither_blocks_a_run_nor_breaks(more, knockon, home, query, read_only):
    session = f"""
import duckdb, sys
db = duckdb.connect({str(home.warehouse)!r}, read_only={read_only})
for line in sys.stdin:
    print(db.execute(line).fetchall(), flush=True)"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", session], **pipes) as analyst:

        def ask(sql):
            print(sql, file=analyst.stdin, flush=True)
            return analyst.stdout.readline().strip()

        assert ask(DAYS) == "[(5,)]"
        assert query(DAYS) == [(5,)]
        assert knockon("ingest", more).returncode == 0
        if not read_only:  # This write is logged under the name that the new warehouse now has.
            assert ask("delete from core.rejects; create table mine as select 1") == "[(1,)]"
        assert query(DAYS) == [(8,)]
        assert knockon("refresh", "--model", "station").returncode == 0
        assert ask("select count(*) from core.calls") == "[(360,)]"
    assert analyst.returncode == 0
    assert query(DAYS) == [(8,)]


def test_a_second_run_says_who_holds_the_lock_and_waits(more, home, query):
    with drafting(home):
        second = start(home, "ingest", more)
        assert f"Waiting for process {os.getpid()} " in second.stderr.readline()
        assert query(DAYS) == [(5,)]
    second.communicate(timeout=300)
    assert second.returncode == 0 and query(DAYS) == [(8,)]


def test_waiting_for_the_lock_ends(more, home):
    with lock.locked(home):
        second = start(
            home, "ingest", more, before="from knockon._warehouse import lock; lock.LONGEST_WAIT_S = 0.1"
        )
        _, errors = second.communicate(timeout=300)
    assert second.returncode == 1 and "Gave up waiting for process" in errors


def test_restore_swaps_with_the_previous_warehouse(more, knockon, query):
    assert "no previous warehouse" in knockon("restore").stderr
    knockon("ingest", more)
    for days in (5, 8):
        assert knockon("restore").returncode == 0
        assert query(DAYS) == [(days,)]


def test_a_damaged_warehouse_is_named_and_restored(more, knockon, home, query):
    knockon("ingest", more)
    home.warehouse.write_bytes(b"not a database" * 1000)
    done = knockon("status")
    assert done.returncode == 1 and "knockon restore" in done.stderr
    for _ in range(2):  # The damaged file does not become the previous one.
        assert knockon("restore").returncode == 0
        assert query(DAYS) == [(5,)]


CALLS = "select * exclude (load_id) from core.calls order by all"


def test_rebuild_recreates_the_calls_and_keeps_the_history(more, knockon, home, query):
    knockon("ingest", more)
    knockon("refresh", "--model", "station")
    calls, history = query(CALLS), query("from history.lines")
    with drafting(home) as draft, draft.write() as db:
        db.execute("delete from core.calls where station = 'A'")
    more.unlink()
    assert knockon("rebuild").returncode == 0
    assert query(CALLS) == calls and query("from history.lines") == history != []

    home.warehouse.write_bytes(home.warehouse.read_bytes()[:20_000])
    assert "taken from warehouse.previous.duckdb" in knockon("rebuild").stderr
    assert query(CALLS) == calls and query("from history.lines") == history

    home.warehouse.unlink()
    home.previous.unlink()
    assert knockon("rebuild").returncode == 0
    assert query(CALLS) == calls


@pytest.mark.parametrize("lost", ["calls", "loads.jsonl"])
def test_rebuild_from_an_incomplete_raw_folder_changes_nothing(more, knockon, home, lost):
    before = home.warehouse.read_bytes()
    shutil.move(home.raw / lost, home.path / "elsewhere")
    done = knockon("rebuild")
    assert done.returncode == 1 and "calls.csv" in done.stderr
    assert home.warehouse.read_bytes() == before
