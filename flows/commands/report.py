"""`knockon report`"""

from pathlib import Path
from typing import Annotated

import typer

from flows.app import app


@app.command()
def report(
    context: typer.Context,
    output: Annotated[Path | None, typer.Option(help="Default: report.html in the home folder.")] = None,
) -> None:
    """Write the HTML report from the warehouse."""
    from flows.output import check_output
    from flows.settings import load_settings
    from report.page import write_report

    if output:
        check_output(output)
    print(write_report(context.obj, output, load_settings(context.obj.settings).report.stations))
