import pytest

from knockon._warehouse import migrations
from knockon._warehouse.connection import connect
from knockon._warehouse.store import drafting
from tests.support import load, running
from tests.warehouse.freeze import FORMATS

SHAPE = """select schema_name, table_name, column_index, column_name, data_type
    from duckdb_columns() where not internal"""
TABLES = "select schema_name || '.' || table_name from duckdb_tables() where table_name <> 'format'"


def build(home, version):
    """A warehouse as that format's release made it, with a row in each table. Returns their names."""
    home.path.mkdir()
    with connect(home.warehouse) as db:
        db.execute((FORMATS / f"{version}.sql").read_text(encoding="utf-8"))
        names = [name for (name,) in db.execute(TABLES).fetchall()]
        for name in names:
            db.execute(f"insert into {name} (source) values ('old')")
    return names


@pytest.mark.parametrize("version", range(1, migrations.current_version() + 1))
def test_each_format_opens_as_the_declared_tables_with_its_rows(home, query, version):
    names = build(home, version)
    with connect() as db:
        migrations.create(db)
        declared = set(db.execute(SHAPE).fetchall())
    assert set(query(SHAPE)) == declared, (
        "the tables changed: add a migration, then run tests.warehouse.freeze"
    )
    counts = [f"select '{name}', count(*) from {name} where source = 'old'" for name in names]
    assert dict(query(" union all ".join(counts))) == dict.fromkeys(names, 1)


def test_an_older_format_is_migrated_on_a_copy(knockon, home, query, monkeypatch):
    load(knockon, home, running([0]))
    before, version = home.warehouse.read_bytes(), migrations.current_version()
    steps = [*migrations.MIGRATIONS, lambda db: db.execute("update core.stations set name = upper(name)")]
    monkeypatch.setattr(migrations, "MIGRATIONS", steps)

    assert query("select version from meta.format") == [(version + 1,)]
    assert home.warehouse.read_bytes() == before

    load(knockon, home, running([1]), "more.csv")
    assert home.previous.read_bytes() == before
    with connect(home.warehouse, read_only=True) as db:
        assert db.execute("select version, count(*) from meta.format, core.calls group by 1").fetchall() == [
            (version + 1, 144)
        ]


def test_a_failing_migration_changes_nothing(knockon, home, monkeypatch):
    load(knockon, home, running([0]))
    before = home.warehouse.read_bytes()
    steps = [*migrations.MIGRATIONS, lambda db: db.execute("delete from core.calls; from missing")]
    monkeypatch.setattr(migrations, "MIGRATIONS", steps)
    assert knockon("refresh").returncode == 1
    assert home.warehouse.read_bytes() == before


@pytest.mark.parametrize("words", [["status"], ["sql", "select 1"], ["refresh"], ["rebuild"]])
def test_a_newer_format_is_refused(knockon, home, words):
    load(knockon, home, running([0]))
    with drafting(home) as draft, draft.write() as db:
        db.execute("update meta.format set version = 99")
    before = home.warehouse.read_bytes()
    done = knockon(*words)
    assert done.returncode == 1 and "newer knockon" in done.stderr
    assert home.warehouse.read_bytes() == before
