"""`knockon sql`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from knockon._flows.commands.app import app

TABLE_ROWS = 1000
PREVIEW_ROWS = 10  # Of a result that goes to a file.


@app.command()
def sql(
    context: typer.Context,
    query: Annotated[str | None, typer.Argument(help="A DuckDB query. Without one, list the tables.")] = None,
    format: Annotated[Literal["table", "csv", "json"], typer.Option(help="How to print it.")] = "table",
    output: Annotated[
        Path | None,
        typer.Option(
            help="Write the result here: Parquet, unless named .csv or .json. A table shows its start."
        ),
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="Zone of the times. Default: the calls' own.")] = None,
    describe: Annotated[
        str | None, typer.Option(metavar="TABLE", help="List a table's columns and what they mean.")
    ] = None,
) -> None:
    """Query the warehouse, read-only."""
    import duckdb

    from knockon._flows import query as queries
    from knockon._flows.console import tell
    from knockon._flows.demo.home import is_demo
    from knockon._flows.errors import UsageError
    from knockon._flows.output import WRITERS, check_output, print_table, save
    from knockon._warehouse.store import published

    if query and describe is not None:
        raise UsageError("give a query or --describe, not both")
    if output:
        check_output(output)
    title, most = None, PREVIEW_ROWS if output else TABLE_ROWS
    with published(context.obj) as db:
        queries.read_times_as_local(db, timezone)
        try:
            if describe is None:
                result = queries.checked_query(db, query or queries.CONTENTS)
            else:
                title, result = queries.describe(db, describe)
            saved = save(result, output) if output else None
            rows = (result.limit(most + 1) if format == "table" else result).fetchall()
        except duckdb.Error as error:
            raise queries.short_error(error) from error
        if format != "table":
            WRITERS[format](result.columns, rows)
        elif query or title or output:
            print_table(result.columns, rows[:most], title)
        else:
            print_table(result.columns, rows[: len(queries.FIRST)], "Start with these")
            print_table(result.columns, rows[len(queries.FIRST) :], "All the others")
            tell("`knockon sql --describe TABLE` explains a table's columns.")
    if saved is not None:
        tell(f"Wrote {saved:,} row{'' if saved == 1 else 's'} to {output}.")
    elif format == "table" and len(rows) > most:
        tell(f"Only the first {most} rows are shown; --format csv prints all.")
    if is_demo(context.obj):
        tell("These are the demo's simulated records.")
