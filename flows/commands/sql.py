"""`knockon sql`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from knockon._flows.commands.app import app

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

    from knockon._flows.console import tell
    from knockon._flows.demo.home import is_demo
    from knockon._flows.output import check_output, print_table, write_csv, write_json
    from knockon._flows.query import CONTENTS, checked_query, read_times_as_local, short_error
    from knockon._warehouse.store import published

    writers = {"csv": write_csv, "json": write_json}
    if output:
        check_output(output)
    with published(context.obj) as db:
        read_times_as_local(db, timezone)
        try:
            result = checked_query(db, query or CONTENTS)
            if output and (write := writers.get(output.suffix.lower()[1:])):
                rows = result.fetchall()
                with output.open("w", encoding="utf-8", newline="") as stream:
                    write(result.columns, rows, stream)
            elif output:
                result.write_parquet(str(output))
            rows = (result.limit(TABLE_ROWS + 1) if format == "table" else result).fetchall()
        except duckdb.Error as error:
            raise short_error(error) from error
        if format == "table":
            print_table(result.columns, rows[:TABLE_ROWS])
            if len(rows) > TABLE_ROWS:
                tell(f"Only the first {TABLE_ROWS} rows are shown; --format csv prints all.")
        else:
            writers[format](result.columns, rows)
    if is_demo(context.obj):
        tell("These are the demo's simulated records.")
