"""`knockon sql`"""

from typing import Annotated, Literal

import typer

from flows.app import app


@app.command()
def sql(
    context: typer.Context,
    query: Annotated[str, typer.Argument(help="A DuckDB query.")],
    format: Annotated[
        Literal["table", "csv", "json"], typer.Option(help="How to print the result.")
    ] = "table",
) -> None:
    """Query the warehouse, read-only."""
    from flows.output import print_csv, print_json, print_table
    from warehouse.store import published

    with published(context.obj) as db:
        rows = db.execute(query).fetchall()
        names = [column[0] for column in db.description]
    if format == "json":
        print_json([dict(zip(names, row, strict=True)) for row in rows])
    else:
        (print_csv if format == "csv" else print_table)(names, rows)
