"""`knockon sql`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.app import app

TABLE_ROWS = 1000


@app.command()
def sql(
    context: typer.Context,
    query: Annotated[str | None, typer.Argument(help="A DuckDB query. Without one, list the tables.")] = None,
    format: Annotated[Literal["table", "csv", "json"], typer.Option(help="How to print it.")] = "table",
    output: Annotated[
        Path | None, typer.Option(help="Also write the result here: Parquet, unless named .csv or .json.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="Zone of the times. Default: the calls' own.")] = None,
) -> None:
    """Query the warehouse, read-only."""
    import duckdb

    from flows import querying
    from flows.console import tell
    from flows.demo_home import is_demo
    from flows.output import check_output, print_table, write_csv, write_json
    from warehouse.store import published

    writers = {"csv": write_csv, "json": write_json}
    if output:
        check_output(output)
    with published(context.obj) as db:
        querying.read_times_as_local(db, timezone)
        try:
            result = querying.checked_query(db, query or querying.CONTENTS)
            if output and (write := writers.get(output.suffix.lower()[1:])):
                rows = result.fetchall()
                with output.open("w", encoding="utf-8", newline="") as stream:
                    write(result.columns, rows, stream)
            elif output:
                result.write_parquet(str(output))
            rows = (result.limit(TABLE_ROWS + 1) if format == "table" else result).fetchall()
        except duckdb.Error as error:
            raise querying.short_error(error) from error
        if format == "table":
            print_table(result.columns, rows[:TABLE_ROWS])
            if len(rows) > TABLE_ROWS:
                tell(f"Only the first {TABLE_ROWS} rows are shown; --format csv prints all.")
        else:
            writers[format](result.columns, rows)
    if is_demo(context.obj):
        tell("These are the demo's simulated records.")
