import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pytest

from knockon._flows.prefect import database

PINS = Path(__file__).parents[3] / "constraints.txt"


def test_the_schema_is_what_the_pinned_prefect_migrates_to(tmp_path):
    if f"prefect=={version('prefect')}" not in PINS.read_text().split():
        pytest.skip("another Prefect than the pinned one")
    database.create(tmp_path)
    database.migrate(tmp_path)
    assert database.dump(tmp_path) == database.SCHEMA.read_text("utf-8"), "run `make pins`"


def test_a_database_that_is_there_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "prefect.db")) as db:
        db.execute("create table earlier (run)")
    before = database.dump(tmp_path)
    database.create(tmp_path)
    assert database.dump(tmp_path) == before


def test_a_prefect_older_than_the_schema_makes_its_own_database(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "revision", lambda _: "000000000000")
    database.create(tmp_path)
    assert not (tmp_path / "prefect.db").exists()
