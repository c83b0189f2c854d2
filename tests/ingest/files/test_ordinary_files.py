"""However a table was saved, it gives the calls of the clean file, or a message that says what to name."""

import bz2
import gzip
import io
import json
import lzma
import re
from datetime import datetime

import polars as pl
import pytest
import xlsxwriter

from knockon._ingest.errors import IngestError
from knockon._ingest.files.tabular import text
from tests.ingest.conftest import utc

HEADER = "service_date,train_number,station,planned_arrival,actual_arrival,planned_departure,departure_delay_s,planned_platform,cancelled"  # noqa: E501
CLEAN = f"""{HEADER}
2025-10-27,6040,Poříčany,2025-10-27 08:57:00,2025-10-27 08:58:30,2025-10-27 09:04:00,90.5,3,false
2025-10-27,6040,NA,2025-10-27 09:20:00,,,,1a,true
2025-10-03,25822,Kolín,,,2025-10-03 13:05:00,0,12,false
"""
PRAGUE = {"timezone": "Europe/Prague"}


def dated(pattern):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", pattern, CLEAN)


def with_index():
    return "".join(
        f"{number - 1 if number else ''},{line}\n" for number, line in enumerate(CLEAN.splitlines())
    )


def quoted(line):
    return ",".join(f'"{cell}"' for cell in line.split(","))


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1250": CLEAN.encode("cp1250"),
    "separate accents": CLEAN.replace("í", "i\u0301"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace("90.5", "90,5"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "header in words": CLEAN.replace(HEADER, HEADER.replace("_", " ").title()),
    "title": "Delays, by station\n\nExported,2025-11-01\n" + CLEAN,
    "empty rows": CLEAN.replace("true\n", "true\n\n   \n,,,,,,,,\n") + ",,,,,,,,\n",
    "rows of bare commas": CLEAN + ",,,,,,,,\n",
    "padding": CLEAN.replace(",", " , "),
    "quotes": "\n".join(map(quoted, CLEAN.splitlines())),
    "space before quotes": "\n".join(map(quoted, CLEAN.splitlines())).replace(",", ", "),
    "comma at line ends": CLEAN.replace("e\n", "e,\n"),
    "points": dated(r"\3.\2.\1"),
    "czech points": dated(r"\3. \2. \1").replace(" 08:", " 8:").replace(":00,", ","),
    "dashes": dated(r"\3-\2-\1"),
    "month first": dated(r"\2/\3/\1").replace("13:05:00", "1:05 PM"),
    "year first": dated(r"\1/\2/\3"),
    "capital flags": CLEAN.replace("true", "TRUE").replace("false", "False"),
    "number flags": CLEAN.replace("true", "1").replace("false", "0"),
    "pandas": with_index().replace("6040", "6040.0").replace(",3,", ",3.0,").replace(",,,,", ",NaT,NaT,nan,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode("cp1250")),
    "line break in a remark": CLEAN.replace("\n", ",\n")
    .replace("cancelled,", "cancelled,remark")
    .replace("true,", 'true,"a\nb"'),
}


def test_the_clean_file(read):
    first, second, third = read(CLEAN, **PRAGUE)
    assert (first["station"], first["planned_platform"], first["departure_delay_s"]) == ("Poříčany", "3", 91)
    assert (first["actual_arrival"], first["utc_offset_s"]) == (utc("2025-10-27 07:58:30"), 3600)
    assert (second["station"], second["cancelled"], second.get("actual_arrival")) == ("NA", True, None)
    assert (third["planned_departure"], third["utc_offset_s"]) == (utc("2025-10-03 11:05"), 7200)


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_calls(read, way):
    assert read(SAVED[way], "saved [1]*.csv", **PRAGUE) == read(CLEAN, **PRAGUE)


@pytest.mark.parametrize("way", ["crlf", "utf-16", "windows-1250", "line break in a remark", "empty rows"])
def test_the_ends_of_blocks_change_nothing(read, monkeypatch, way):
    clean = read(CLEAN, **PRAGUE)
    for size in (251, 300, len(SAVED[way]) - 60):
        monkeypatch.setattr(text, "BLOCK_BYTES", size)
        assert read(SAVED[way], **PRAGUE) == clean


def typed():
    return pl.read_csv(CLEAN.encode(), try_parse_dates=True)


@pytest.mark.parametrize("extra", [{}, {"stock": [{"type": "471"}]}])
def test_json_lines(read, extra):
    rows = [
        {key: cell for key, cell in row.items() if cell is not None} | extra for row in typed().to_dicts()
    ]
    lines = "\n".join(json.dumps(row, default=str) for row in rows)
    assert read(lines, "calls.jsonl", **PRAGUE) == read(CLEAN, **PRAGUE)
    assert read(lines + '\n{"station": \n[1]', "calls.jsonl", **PRAGUE).column("reason")[2:] == [
        None,
        *["malformed line: no JSON object"] * 2,
    ]


def test_a_workbook_with_a_title_a_cover_and_a_sheet_per_part(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "calls.xlsx") as book:
        book.add_worksheet().write(0, 0, "About this export")
        for rows in (typed()[:2], typed()[2:]):
            sheet = book.add_worksheet()
            sheet.write(0, 1, "Delays")
            rows.write_excel(book, sheet, position=(2, 1))
    assert read(None, "calls.xlsx", **PRAGUE) == read(CLEAN, **PRAGUE)


def test_a_workbook_with_times_of_day(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "calls.xlsx", {"default_date_format": "hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["service_date", "train_number", "station", "planned_arrival"])
        sheet.write_row(1, 0, ["2025-01-06", 1, "A", datetime(2025, 1, 6, 8, 57).time()])
    assert read(None, "calls.xlsx", **PRAGUE).column("planned_arrival") == [utc("2025-01-06 07:57")]


def test_parquet_times_need_a_zone_of_their_own_or_a_named_one(read):
    def parquet(frame):
        frame.write_parquet(content := io.BytesIO())
        return content.getvalue()

    zoned = typed().with_columns(pl.col(pl.Datetime).dt.replace_time_zone("Europe/Prague"))
    assert read(parquet(zoned)) == read(parquet(typed()), **PRAGUE) == read(CLEAN, **PRAGUE)
    with pytest.raises(IngestError, match="--timezone"):
        read(parquet(typed()))
    placeholder = zoned.with_columns(actual_arrival=datetime(1900, 1, 1))
    assert read(parquet(placeholder)).column("reason") == ["unreadable actual_arrival"] * 3
    with pytest.raises(IngestError, match="damaged"):
        read(parquet(zoned)[:-20])


def test_windows_1252(read):
    western = CLEAN.replace("Poříčany", "Besançon-Châtillon Hôtel-Crèvecœur")
    assert read(western.encode("cp1252"), **PRAGUE) == read(western, **PRAGUE)


@pytest.mark.parametrize(
    ("station", "page"), [("Liège", "cp1252"), ("Plzeň", "cp1250"), ("Москва", "cp1251")]
)
def test_an_encoding_that_cannot_be_told_is_asked_for(read, station, page):
    content = CLEAN.replace("Poříčany", station).replace("Kolín", "Kolin").encode(page)
    with pytest.raises(IngestError, match=r"ambiguous.*--encoding"):
        read(content, **PRAGUE)
    assert read(content, encoding=page, **PRAGUE)[0]["station"] == station


def test_a_stray_byte_in_utf8_is_named(read):
    with pytest.raises(IngestError, match=r"mixed.*Kol.*--encoding"):
        read(CLEAN.encode().replace("Kolín".encode(), b"Kol\xedn"), **PRAGUE)


def test_an_order_of_day_and_month_that_cannot_be_told_is_asked_for(read):
    content = dated(r"\3/\2/\1").replace("27/", "04/")
    with pytest.raises(IngestError, match=r"ambiguous.*2025-10-03.*2025-03-10.*--date-order"):
        read(content, **PRAGUE)
    assert str(read(content, date_order="dmy", **PRAGUE)[2]["service_date"]) == "2025-10-03"
    assert str(read(content, date_order="mdy", **PRAGUE)[2]["service_date"]) == "2025-03-10"


def test_a_late_row_or_the_iso_times_settle_the_order(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 200)
    header, *rows = dated(r"\2/\3/\1").splitlines()
    assert (
        str(read("\n".join([header, *[rows[2]] * 9, rows[0]]), **PRAGUE)[0]["service_date"]) == "2025-10-03"
    )
    one = f"{HEADER}\n03/10/2025,1,A,2025-10-03 08:00,,,,,"
    assert str(read(one, **PRAGUE)[0]["service_date"]) == "2025-10-03"


def test_both_orders_in_one_file_are_refused(read):
    with pytest.raises(IngestError, match="both the day first"):
        read(dated(r"\3/\2/\1").replace("03/10", "10/23"), **PRAGUE)


def test_a_json_array_is_named(read):
    with pytest.raises(IngestError, match="one whole object per line"):
        read(typed().write_json())
