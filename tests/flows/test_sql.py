import polars as pl
import pytest

from knockon._flows.query import FIRST
from knockon._warehouse.tables import all_tables
from tests.records import call, write_calls


@pytest.fixture
def loaded(knockon, tmp_path, prepare):
    def fill():
        rows = [call(1, "=SUM(A1)", 600, 601, (-30, 0)), call(2, "\x1b[31mB", 700, 701)]
        done = knockon("ingest", write_calls(tmp_path / "calls.csv", rows), "--timezone", "Europe/Prague")
        assert done.returncode == 0, done.stderr

    prepare("two calls with odd names", fill)


def test_without_a_warehouse_it_says_how_to_get_one(knockon, home):
    done = knockon("sql", "select 1")
    assert (done.returncode, "knockon demo" in done.stderr, home.path.exists()) == (1, True, False)


def test_without_a_query_it_lists_what_a_row_is(knockon, loaded):
    listed = {row["table"]: row["one row is"] for row in knockon("sql", "--format", "json").json()}
    assert set(all_tables()) | {"calls", "lines", "validation.dispatch_curve"} <= set(listed)
    assert all(listed.values())


def test_every_column_has_a_comment(query, loaded):
    tables = "select table_oid from duckdb_tables()"
    assert (
        query(f"select column_name from duckdb_columns() where comment is null and table_oid in ({tables})")
        == []
    )


def test_times_read_as_local(knockon, loaded):
    def first(table, *options):
        return knockon(
            "sql", f"select min(planned_arrival) t from {table}", "--format", "json", *options
        ).json()

    assert first("core.calls") == [{"t": "2025-03-03T11:00:00+01:00"}]
    assert first("calls") == [{"t": "2025-03-03T11:00:00"}]
    assert first("core.calls", "--timezone", "UTC") == [{"t": "2025-03-03T10:00:00+00:00"}]


def test_feed_text_is_neither_formula_nor_terminal_code(knockon, loaded):
    query = "select station, arrival_delay_s from core.calls order by train_number"
    assert knockon("sql", query, "--format", "csv").stdout.splitlines()[1] == "'=SUM(A1),-30"
    assert knockon("sql", query).stdout.splitlines()[-1].split() == ["[31mB", "0"]


@pytest.mark.parametrize(
    "statement", ["delete from core.calls", "copy core.calls to '{}'", "select 1; select 2"]
)
def test_it_is_read_only(knockon, query, loaded, tmp_path, statement):
    done = knockon("sql", statement.format(tmp_path / "out.csv"))
    assert (done.returncode, "read-only" in done.stderr) == (1, True)
    assert query("select count(*) from core.calls") == [(2,)]
    assert not (tmp_path / "out.csv").exists()


def test_errors_are_short(knockon, loaded):
    done = knockon("sql", "select staton from core.calls")
    assert (done.returncode, len(done.stderr.splitlines()), "staton" in done.stderr) == (1, 1, True)


@pytest.mark.parametrize(("name", "read"), [("a.parquet", pl.read_parquet), ("a.csv", pl.read_csv)])
def test_output_is_written_as_well_as_printed(knockon, loaded, tmp_path, name, read):
    printed = knockon(
        "sql", "select count(*) n from calls", "--output", tmp_path / name, "--format", "json"
    ).json()
    assert read(tmp_path / name).to_dicts() == printed == [{"n": 2}]


def test_output_never_overwrites_the_warehouse(knockon, home, loaded):
    assert knockon("sql", "select 1", "--output", home.warehouse).returncode == 2


def test_json_is_strict_and_loses_no_column(knockon, loaded):
    assert knockon("sql", "select 'nan'::double a, 2 a", "--format", "json").json() == [{"a": None, "a_1": 2}]


def test_a_pivot_is_a_query(knockon, loaded):
    pivot = "pivot (select train_number from calls) on train_number using count(*);"
    assert knockon("sql", pivot, "--format", "json").json() == [{"1": 1, "2": 1}]


def test_names_survive_an_ascii_locale(knockon_process, loaded, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert knockon_process("sql", "select 'Čachovice' as name", "--format", "json").json() == [
        {"name": "Čachovice"}
    ]


def test_the_list_begins_with_the_views_that_answer_most_questions(knockon, loaded):
    first = knockon("sql").stdout.partition("All the others")[0]
    assert [name for name in FIRST if f"\n{name} " not in first] == []
    assert "core.loads" not in first


def test_describe_gives_the_meaning_of_every_column(knockon, loaded):
    for name in (*FIRST, "Core.Rejects", "coverage"):
        columns = knockon("sql", "--describe", name, "--format", "json").json()
        assert columns[0]["column"] == "source"
        assert [row["column"] for row in columns if not row["meaning"]] == []
    assert "core.rejects: An input row that was left out." in knockon("sql", "--describe", "rejects").stdout


@pytest.mark.parametrize(
    ("name", "advice"), [("scorecard", "validation.scorecard or history.scorecard"), ("cals", "mean calls")]
)
def test_describe_suggests_a_name(knockon, loaded, name, advice):
    done = knockon("sql", "--describe", name)
    assert (done.returncode, advice in done.stderr) == (2, True)


@pytest.mark.parametrize(("name", "read"), [("a.parquet", pl.read_parquet), ("a.csv", pl.read_csv)])
def test_a_saved_result_is_only_previewed(knockon, loaded, tmp_path, name, read):
    done = knockon("sql", "from range(2000)", "--output", tmp_path / name)
    assert (read(tmp_path / name).height, len(done.stdout.splitlines())) == (2000, 12)
    assert "Wrote 2,000 rows" in done.stderr


def test_punctuality_counts_measured_stops_only(knockon, query, tmp_path):
    rows = [
        call(1, "A", 600, 601, (179, 180)),
        call(2, "A", 610, 611, (180, 180)),
        call(3, "A", 620, 621, (-59, 0)),
        call(4, "A", 630, 631, (None, None), cancelled=True),
        call(5, "A", 640, 641, (900, 900), forecast=True),
        call(6, "A", 650, 650, (900, 900), passes=True),
        call(7, "A", None, 660, (None, 900)),
    ]
    knockon("ingest", write_calls(tmp_path / "calls.csv", rows))
    measures = (
        "stops, cancellations, arrivals, delays, punctual_3min_share, punctual_5min_share, mean_delay_s"
    )
    for view in ("punctuality", "punctuality_by_day", "punctuality_by_line", "punctuality_by_station"):
        assert query(f"select {measures} from {view}") == [(6, 1, 4, 3, pytest.approx(2 / 3), 1, 100)]


@pytest.mark.parametrize(
    "start", ["explain analyze", "EXPLAIN /* é */ (ANALYZE, FORMAT json)", "explain\nanalyse -- select\n"]
)
def test_explain_runs_only_a_query(knockon, loaded, tmp_path, start):
    done = knockon("sql", f"{start} copy (select 1) to '{tmp_path / 'x.csv'}'")
    assert done.returncode == 1 and "read-only" in done.stderr and not (tmp_path / "x.csv").exists()
    assert knockon("sql", f"{start} (select count(*) from calls)").returncode == 0


def test_a_query_cannot_write_a_log(knockon, loaded, tmp_path):
    done = knockon("sql", f"from enable_logging(storage = 'file', storage_path = '{tmp_path / 'log'}')")
    assert done.returncode == 1 and not (tmp_path / "log").exists()
