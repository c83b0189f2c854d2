import zipfile

import polars as pl
import pytest

from tests.records import call


@pytest.mark.parametrize(("name", "writer"), [("a.parquet", "write_parquet"), ("a.xlsx", "write_excel")])
def test_a_zip_of_one_file_that_cannot_be_streamed(knockon, query, tmp_path, name, writer):
    getattr(pl.DataFrame([call(1, "A", 600, 601)]), writer)(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / name, name)
    assert knockon("ingest", tmp_path / "a.zip").returncode == 0
    assert query("select station from core.calls") == [("A",)]
