"""`knockon run`"""

from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def run(
    context: typer.Context,
    month: Annotated[
        list[str] | None,
        typer.Option(metavar="YYYY-MM", help="Month to pull, or a range A..B; may be repeated."),
    ] = None,
) -> None:
    """Run the nightly flow: pull, load, estimate, model, validate, publish, report."""
    from knockon._flows.prefect.launch import run_night

    run_night(context.obj, month or [])
