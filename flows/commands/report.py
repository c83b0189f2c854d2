"""`knockon report`"""

from pathlib import Path
from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def report(
    context: typer.Context,
    output: Annotated[Path | None, typer.Option(help="Default: report.html in the home folder.")] = None,
) -> None:
    """Write the HTML report from the warehouse."""
    from knockon._flows.output import check_output
    from knockon._flows.settings.schema import load_settings
    from knockon._report.page import write_report

    if output:
        check_output(output)
    print(write_report(context.obj, output, load_settings(context.obj.settings).report.stations))
