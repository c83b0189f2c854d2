import io
import zipfile
from datetime import UTC, datetime
from itertools import count

import pytest

from knockon._ingest import formats, staging
from knockon._ingest.formats import ReadOptions
from knockon._warehouse import migrations
from knockon._warehouse.connection import connect
from tests.ingest.feeds import write


@pytest.fixture(scope="session")
def memory():
    with connect() as db:
        migrations.create(db)
        yield db


class Staged(list):
    """The rows that a reader staged, without their empty columns."""

    notes: list[str]
    left_out: int

    def column(self, name):
        return [row.get(name) for row in self]


@pytest.fixture
def read(memory, tmp_path):
    """Detect and read a file's content as `knockon ingest` does, without the cost of a warehouse."""

    def staged(content, name="calls.csv", **options):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        staging.begin(memory)
        reader = formats.reader("calls" if ReadOptions(**options).is_export else formats.detect(path))
        reading = reader.read(memory, path, ReadOptions(**options))
        table = memory.sql('from staged order by "row"').to_arrow_table()
        rows = Staged(
            {key: cell for key, cell in row.items() if cell is not None} for row in table.to_pylist()
        )
        rows.notes, rows.left_out = reading.notes, reading.left_out
        return rows

    return staged


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.fixture
def ingest(knockon, tmp_path):
    """Write each content to a file of its own, and load them in one command."""
    numbers = count()

    def run(*contents, flags=()):
        paths = [tmp_path / f"file-{next(numbers)}.xml.zip" for _ in contents]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        done = knockon("ingest", *paths, *flags)
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture
def ingest_named(knockon, tmp_path):
    """Save files by name and load them in one command, which must end with the given status."""

    def run(files, *flags, status=0):
        done = knockon("ingest", *(write(tmp_path / "in" / name, files[name]) for name in files), *flags)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in files.items():
            archive.writestr(name, member)
    return content.getvalue()
