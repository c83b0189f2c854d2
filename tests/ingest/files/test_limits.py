import gzip
import io
import tarfile

import pytest
import xlsxwriter

from knockon._ingest.errors import IngestError
from knockon._ingest.files import archives, limits, xml
from knockon._ingest.files.limits import LimitError
from tests.ingest.conftest import zipped

HEADER = "service_date,train_number,station,planned_arrival\n"
CALLS = HEADER + "2025-03-03,1,A,2025-03-03T08:00Z\n"


@pytest.fixture
def unpack(tmp_path):
    def contents(packed):
        (tmp_path / "packed").write_bytes(packed)
        return {member.name: member.read() for member in archives.members(tmp_path / "packed")}

    return contents


def test_archives_are_told_by_content_at_any_depth(unpack):
    inner = zipped({"b.xml.zip": gzip.compress(b"b"), "__MACOSX/._b": "litter"})
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:xz") as tar:
        entry = tarfile.TarInfo("a.zip")
        entry.size = len(inner)
        tar.addfile(entry, io.BytesIO(inner))
    assert unpack(packed.getvalue()) == {"a.zip/b.xml": b"b"}


def test_no_path_leads_out_of_an_archive(ingest, query, tmp_path):
    ingest(zipped({"../../../out.csv": CALLS, str(tmp_path / "out.csv"): CALLS.replace(",A,", ",B,")}))
    assert query("select count(*) from core.calls") == [(2,)]
    assert [file for file in tmp_path.rglob("out.csv") if "raw" not in file.parts] == []


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a": content})])
def test_unpacked_size(unpack, monkeypatch, pack):
    monkeypatch.setattr(limits, "ALWAYS_ALLOWED_BYTES", limits.MB)
    with pytest.raises(LimitError, match="unpacks to over"):
        unpack(pack(b"\n" * 3 * limits.MB))


def test_archives_within_archives(unpack):
    packed = b"x"
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        packed = gzip.compress(packed)
    with pytest.raises(LimitError, match="archives within archives"):
        unpack(packed)


@pytest.mark.parametrize("damage", [lambda packed: packed[:-9], lambda packed: packed[:-8] + b"\0" * 8])
def test_a_damaged_gzip_is_never_taken_for_a_whole_one(read, damage):
    with pytest.raises(IngestError, match="damaged or cut short"):
        read(damage(gzip.compress(CALLS.encode() * 2000)))


def test_line_length(read):
    with pytest.raises(LimitError, match="a line over the limit"):
        read(CALLS + "x" * (limits.LINE_BYTES + 1) + "\n")


def test_json_nesting(read):
    with pytest.raises(LimitError, match="nested"):
        read('{"station": "A", "train_number": 1}\n{"a": ' + "[" * 100_000)


def test_a_cell_in_the_far_corner_of_a_workbook(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "calls.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "station")
        sheet.write("XFD1048576", "x")
    with pytest.raises(LimitError, match="more cells"):
        read(None, "calls.xlsx")


@pytest.mark.parametrize("depth", [limits.DOCUMENT_DEPTH + 1, 5000])
def test_xml_nesting(depth):
    with pytest.raises(LimitError, match="nested"):
        xml.parse(b"<a>" * depth + b"</a>" * depth)


def test_no_entity_is_expanded(tmp_path):
    (tmp_path / "note").write_text("text")
    for entity in ('"text"', f'SYSTEM "{(tmp_path / "note").as_uri()}"'):
        with pytest.raises(xml.MalformedError, match="entities are not expanded"):
            xml.parse(f"<!DOCTYPE a [<!ENTITY e {entity}>]><a>&e;</a>".encode())
