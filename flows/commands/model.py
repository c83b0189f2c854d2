"""`knockon model`"""

from typing import Annotated, Literal

import typer

from flows.app import app


@app.command()
def model(
    scenario: Annotated[
        str, typer.Argument(metavar="FILE|EXAMPLE", help="A scenario file or an example's name.")
    ],
    simulate: Annotated[bool, typer.Option("--simulate", help="Also run the simulation.")] = False,
    format: Annotated[Literal["table", "json"], typer.Option(help="How to print the result.")] = "table",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the random draws.")] = 0,
) -> None:
    """Solve one scenario. Needs no warehouse."""
    from flows.output import print_json, print_table
    from flows.scenarios import solve

    _, tables = solve(scenario, simulate, seed)
    if format == "json":
        print_json({name: table.to_dicts() for name, table in tables.items()})
    else:
        for name, table in tables.items():
            print_table(table.columns, table.rows(), title=name)
