"""`knockon diagram`"""

from pathlib import Path
from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def diagram(
    context: typer.Context,
    start: Annotated[str, typer.Argument(metavar="FROM", help="A station's code or name.")],
    end: Annotated[
        str | None,
        typer.Argument(metavar="[TO]", help="Another. Without it, the platforms of FROM are drawn."),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(
            metavar="DAY", help="A day, or A..B for medians and spread. Default: the newest measured."
        ),
    ] = None,
    hours: Annotated[
        str | None, typer.Option(metavar="7-9", help="Local hours, end excluded. Default: the whole day.")
    ] = None,
    output: Annotated[Path, typer.Option(metavar="FILE", help="Named .html, .svg or .png.")] = Path(
        "diagram.html"
    ),
    source: Annotated[str | None, typer.Option(help="The source, if several have the stations.")] = None,
) -> None:
    """Draw a time-distance diagram between two stations, or one station's platform occupation."""
    from knockon._flows.drawings.diagram import draw
    from knockon._flows.output import check_output

    check_output(output)
    print(draw(context.obj, [start] if end is None else [start, end], date, hours, source, output))
