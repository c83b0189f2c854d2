"""`knockon run`"""

from typing import Annotated

import typer

from flows.app import app


@app.command()
def run(
    context: typer.Context,
    month: Annotated[
        list[str] | None,
        typer.Option(metavar="YYYY-MM", help="Month to pull, or a range A..B; may be repeated."),
    ] = None,
) -> None:
    """Run the nightly flow: pull, load, estimate, model, validate, publish, report."""
    from flows.running import run_night

    run_night(context.obj, month or [])
