"""`knockon model`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from knockon._flows.commands.app import app


@app.command()
def model(
    scenario: Annotated[
        str, typer.Argument(metavar="FILE|EXAMPLE", help="A scenario file or an example's name.")
    ],
    simulate: Annotated[bool, typer.Option("--simulate", help="Also run the simulation.")] = False,
    format: Annotated[Literal["table", "json"], typer.Option(help="How to print the result.")] = "table",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the random draws.")] = 0,
    report: Annotated[Path | None, typer.Option(metavar="OUT.html", help="Also draw it here.")] = None,
) -> None:
    """Solve one scenario. Needs no warehouse."""
    from knockon._flows.output import check_output, print_json, print_table
    from knockon._flows.scenarios.solve import solve_file

    if report:
        check_output(report)
    kind, tables = solve_file(scenario, simulate, seed)
    if report:
        from knockon._report.scenario_page import write_scenario_report

        write_scenario_report(Path(scenario).stem, kind, tables, report)
    if format == "json":
        print_json({name: table.to_dicts() for name, table in tables.items()})
    else:
        for name, table in tables.items():
            print_table(table.columns, table.rows(), title=name)
