"""What the readers make of a piece. It is loaded into a home that is thrown away."""

from pathlib import Path

from knockon._flows.check.probes import Piece
from knockon._flows.feeds.load import load_files
from knockon._flows.settings.sources import Source
from knockon._ingest.errors import IngestError
from knockon._ingest.fetch import http
from knockon._ingest.files import archives
from knockon._ingest.incoming import Incoming
from knockon._ingest.load.load_log import Load, main_reasons
from knockon._ingest.readers.czptt import messages
from knockon._warehouse.connection import Connection, run_file, scalar
from knockon._warehouse.home import Home
from knockon._warehouse.store import drafting

# Warnings that only say that a piece is not the whole.
ABOUT_THE_PIECE = ("--dates", "no static GTFS feed")


def understand(scratch: Home, name: str, source: Source, piece: Piece, path: Path) -> list[str]:
    """Sentences on the piece that is saved at `path`. Raises IngestError if it cannot be used."""
    assert piece.sample
    if piece.poll and not piece.poll.checked(piece.sample.content):
        return ["The reply is sound, and has no train at this moment."]
    if piece.origin.startswith("http"):
        http.check_start(piece.sample.content, piece.origin)
    if kind := piece.sample.unreadable_kind:
        return [f"It is {kind}, which can only be read whole. `knockon run` will do that."]
    with drafting(scratch) as draft:
        loads = load_files(scratch, [Incoming(path, str(path), name, source.format, source.read_options)])
        if failed := [load for load in loads if load.status == "failed"]:
            raise IngestError(str(failed[0].message).replace("\n", "; "))
        if not (read := [load for load in loads if load.status != "skipped"]):
            raise IngestError("it holds no file of a known format")
        with draft.read() as db:
            return [sentence for load in read[:3] for sentence in _described(db, load)]


def understand_change(piece: Piece, path: Path) -> list[str]:
    http.check_start(path.read_bytes(), piece.origin)
    found = [messages.parse(member.read()) for member in archives.members(path)]
    kinds = {messages.TrainPath: "the path", messages.Cancellation: "a cancellation of the path"}
    return [f"Read as czptt: {kinds[type(one)]} {one.id}, from {one.days.start}." for one in found[:1]]


def _described(db: Connection, load: Load) -> list[str]:
    if load.status == "unchanged":
        return ["It is the same as the piece above."]
    rejected = f", {load.rows_rejected:,} rejected: {main_reasons(db, load)}" if load.rows_rejected else ""
    sentences = [f"Read as {load.format}: {load.rows_read:,} record{'s' * (load.rows_read != 1)}{rejected}."]
    sentences += [text for (text,) in run_file(db, __file__, "described", load_id=load.load_id).fetchall()]
    if load.format == "gtfs":
        query = "select count(distinct trip_id) from core.trip_updates where source = ?"
        if trips := scalar(db, query, load.source):
            sentences.append(f"Trips with updates: {trips:,}.")
    notes = (load.message or "").splitlines()
    return sentences + [f"Note: {note}" for note in notes if not any(map(note.__contains__, ABOUT_THE_PIECE))]
