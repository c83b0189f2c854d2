"""`knockon scenario`"""

from pathlib import Path
from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def scenario(
    context: typer.Context,
    station: Annotated[str, typer.Argument(help="A station's code or name.")],
    source: Annotated[str | None, typer.Option(help="The source, if several have the station.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here instead of printing.")
    ] = None,
) -> None:
    """Write a station's current parameters as a scenario file, to edit for a what-if."""
    from knockon._flows.console import tell
    from knockon._flows.scenarios.from_station import station_scenario

    text = station_scenario(context.obj, station, source)
    if output is None:
        print(text, end="")
        return
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(text, encoding="utf-8")
    tell(f"Edit it, then run: knockon model {output}")
