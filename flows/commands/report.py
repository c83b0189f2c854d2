"""`knockon report`"""

from pathlib import Path
from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def report(
    context: typer.Context,
    output: Annotated[Path | None, typer.Option(help="Default: report.html in the home folder.")] = None,
    station: Annotated[
        list[str] | None, typer.Option(help="Give this station a full page, and open there; may be repeated.")
    ] = None,
) -> None:
    """Write the HTML report from the warehouse."""
    from knockon._flows.drawings.report import write_report
    from knockon._flows.output import check_output
    from knockon._flows.settings.schema import load_settings

    if output:
        check_output(output)
    print(write_report(context.obj, load_settings(context.obj.settings), output, station or ()))
