"""Loading a file or a batch of messages into the draft warehouse: all of it or nothing, and never twice."""

import hashlib
import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import duckdb

from knockon._ingest import formats, raw, recipes, staging
from knockon._ingest.errors import IngestError
from knockon._ingest.formats import Batch, BatchReader, Reading
from knockon._ingest.incoming import Incoming
from knockon._ingest.load import load_log, merge
from knockon._ingest.load.load_log import FileEntry, Load
from knockon._warehouse.connection import Connection, transaction
from knockon._warehouse.home import Home
from knockon._warehouse.opening import is_disk_full
from knockon._warehouse.store import Draft

WARN_REJECTED_SHARE = 0.25  # So many rejected rows suggest a wrong setting, not a few bad records.
# What a load needs beyond this spills to disk.
MEMORY_LIMIT = "2500MB"

Checksums = dict[Path, str]


def load_together(draft: Draft, files: Sequence[Incoming], *, is_replay: bool = False) -> list[Load]:
    """Load files of one source, format and options; several only where the format takes batches.

    Returns their load, followed by a failed load for each file of a batch that could not be read.
    """
    attempt = attempt_at(files)
    try:
        checksums = {file.path: raw.checksum(file.path) for file in files}
        with draft.read() as db:
            new = _not_yet_loaded(db, files, checksums)
        if not new:
            return [replace(attempt, status="unchanged")]
        attempt = attempt_at(new, checksums)
        with draft.write() as db:
            db.execute(f"set memory_limit = '{MEMORY_LIMIT}'")
            # Dictionary compression suits codes better, and trying FSST too takes a fifth of the time.
            db.execute("set disabled_compression_methods = 'fsst'")
            staging.begin(db)
            reading = (
                None if formats.takes_batches(str(attempt.format)) else _read_file(db, new[0], is_replay)
            )
            with transaction(db):
                # A batch's reader keeps state of its own in the warehouse.
                reading = reading or _read_batch(db, draft.home, new, is_replay)
                return _write(db, draft.home, new, checksums, reading, is_replay)
    except (IngestError, OSError, duckdb.Error) as error:
        if not isinstance(error, IngestError) and is_disk_full(error):
            raise
        with draft.write() as db:
            return [load_log.record_failure(db, attempt, str(error).strip().splitlines()[0])]


def attempt_at(files: Sequence[Incoming], checksums: Checksums | None = None) -> Load:
    first = files[0]
    load = Load(first.path.name, first.origin, str(first.options), first.source, first.format)
    if checksums:
        load.checksum = checksums[first.path]
    if len(files) > 1:
        load.file = f"{first.path.name} and {len(files) - 1:,} more"
        load.origin = re.sub(r"[^/\\!]*$", "*", first.origin, count=1)
        if checksums:
            load.checksum = hashlib.sha256("".join(checksums[f.path] for f in files).encode()).hexdigest()
    return load


def _not_yet_loaded(db: Connection, files: Sequence[Incoming], checksums: Checksums) -> list[Incoming]:
    """Messages are compared by name too, as only the name may say where and when one was fetched."""
    source, options = str(files[0].source), str(files[0].options)
    known = load_log.loaded(db, source, options, checksums.values())
    if formats.takes_batches(str(files[0].format)):
        return [file for file in files if (checksums[file.path], file.path.name) not in known]
    digests = {digest for digest, _ in known}
    return [
        file
        for file in files
        if checksums[file.path] not in digests
        or load_log.is_superseded(db, source, file.origin, checksums[file.path], options)
    ]


def _read_file(db: Connection, file: Incoming, is_replay: bool) -> Reading:
    """A file that was once accepted without a zone was read in its format's own, and is so again."""
    reader, options = formats.reader(str(file.format)), file.options
    if is_replay and not options.timezone:
        options = replace(options, timezone=getattr(reader, "ZONE", None))
    return reader.read(db, file.path, options) or Reading()


def _read_batch(db: Connection, home: Home, files: Sequence[Incoming], is_replay: bool) -> Reading:
    source, format, options = str(files[0].source), str(files[0].format), files[0].options
    earlier = load_log.earlier(db, home, source, format)
    with tempfile.TemporaryDirectory(dir=home.scratch) as scratch:
        batch = Batch([file.path for file in files], source, options, earlier, Path(scratch), is_replay)
        return cast(BatchReader, formats.reader(format)).read_batch(db, batch) or Reading()


def _write(
    db: Connection, home: Home, files: list[Incoming], checksums: Checksums, reading: Reading, is_replay: bool
) -> list[Load]:
    def entry(file: Incoming) -> FileEntry:
        digest = checksums[file.path]
        place = file.raw_path or raw.keep(home, str(file.source), file.path, digest)
        return FileEntry(file.origin, digest, place)

    loads = [
        load_log.record_failure(db, attempt_at([file], checksums), reading.failed[file.path])
        for file in files
        if file.path in reading.failed
    ]
    if not (read := [file for file in files if file.path not in reading.failed]):
        return loads

    load = replace(attempt_at(read, checksums), load_id=load_log.next_id(db))
    notes = merge.store(db, load, reading.records, corrects=not formats.takes_batches(str(load.format)))
    if reading.left_out:
        load_log.count_left_out(load, reading.left_out)
        notes.append(f"the query left out {reading.left_out:,} of its {load.rows_read:,} rows")
    _set_status(db, load, reading.notes + notes)
    entries = [entry(file) for file in read]
    load.raw_path = entries[0].raw_path
    load_log.record(db, load, entries)
    if not is_replay:
        options = replace(read[0].options, dates=read[0].options.dates or reading.dates)
        raw.note_load(home, replace(read[0], options=options), [(e.raw_path, e.origin) for e in entries])
    return [load, *loads]


def _set_status(db: Connection, load: Load, notes: list[str]) -> None:
    """A file of which nothing is usable has failed, though its rows are in core.rejects.

    The exception is a file that a ready recipe leaves out whole, such as one of buses alone.
    """
    by_recipe = recipes.name_of(json.loads(load.options or "{}").get("query"))
    if load.rows_rejected == load.rows_read > (load.rows_left_out if by_recipe else 0):
        load.status = "failed"
        notes = [f"ALL {load.rows_read:,} ROWS WERE REJECTED: {load_log.main_reasons(db, load)}", *notes]
        db.execute(
            """delete from core.rejects where load_id in
            (select load_id from core.loads where status = 'failed' and source = ? and checksum = ?)""",
            [load.source, load.checksum],
        )
    elif load.rows_rejected - load.rows_left_out > WARN_REJECTED_SHARE * (
        load.rows_read - load.rows_left_out
    ):
        share = load.rows_rejected / load.rows_read
        notes = [*notes, f"{share:.0%} of its rows were rejected: {load_log.main_reasons(db, load)}"]
    elif not load.rows_read and not notes:
        notes = ["it holds no records"]
    load.message = "\n".join(notes) or None
