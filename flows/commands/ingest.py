"""`knockon ingest`"""

from pathlib import Path
from typing import Annotated

import typer

from knockon._flows.commands.app import app
from knockon._flows.imports import heavy_imports


@app.command()
def ingest(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(help="Files, folders or archives.")],
    source: Annotated[
        str | None,
        typer.Option(help="Source to load into; its settings are the defaults. Default: the format's name."),
    ] = None,
    format: Annotated[str | None, typer.Option(help="Format. Default: detected from the content.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Local zone, such as Europe/Prague.")] = None,
    dates: Annotated[
        str | None, typer.Option(metavar="A..B", help="Service dates to expand from a timetable.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Text encoding, such as windows-1250. Default: detected.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy", help="How to read dates such as 03/04/2025.")
    ] = None,
    recipe: Annotated[
        str | None, typer.Option(help="Ready query for an operator's export; `knockon recipe` lists them.")
    ] = None,
) -> None:
    """Load files into the warehouse."""
    with heavy_imports():
        from knockon._flows.feeds.paths import ingest_paths

    reading = {"timezone": timezone, "dates": dates, "encoding": encoding, "date_order": date_order}
    if ingest_paths(context.obj, paths, source or recipe, print, format=format, recipe=recipe, **reading):
        raise typer.Exit(1)
