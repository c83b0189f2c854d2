"""`knockon sweep`"""

from typing import Annotated, Literal

import typer

from knockon._flows.commands.app import app


@app.command()
def sweep(
    context: typer.Context,
    scenarios: Annotated[
        list[str], typer.Argument(metavar="FILE|EXAMPLE...", help="Scenario files or examples' names.")
    ],
    simulate: Annotated[bool, typer.Option("--simulate", help="Also run the simulations.")] = False,
    format: Annotated[Literal["table", "json"], typer.Option(help="How to print the result.")] = "table",
    seed: Annotated[int, typer.Option(min=0, help="Seed of each scenario's random draws.")] = 0,
) -> None:
    """Solve many scenarios as one flow, on Dask if the settings name a cluster."""
    from knockon._flows.failures import raise_if_any
    from knockon._flows.output import print_json, print_table
    from knockon._flows.prefect.launch import run_sweep

    tables, failures = run_sweep(context.obj, scenarios, simulate, seed)
    if format == "json":
        print_json({name: table.to_dicts() for name, table in tables.items()})
    else:
        for name, table in tables.items():
            print_table(table.columns, table.rows(), title=name)
    raise_if_any(failures)
