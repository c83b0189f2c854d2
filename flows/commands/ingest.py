"""`knockon ingest`"""

from pathlib import Path
from typing import Annotated

import typer

from flows.app import app


@app.command()
def ingest(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(help="Files, folders or archives.")],
    source: Annotated[
        str | None, typer.Option(help="Source to load into. Default: the format's name.")
    ] = None,
    format: Annotated[str | None, typer.Option(help="Format. Default: detected from the content.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Local zone, such as Europe/Prague.")] = None,
) -> None:
    """Load files into the warehouse."""
    from flows.console import tell
    from flows.loading import describe, find_files, load_files
    from ingest.formats import ReadOptions

    loads = load_files(context.obj, find_files(paths, source, format, ReadOptions(timezone=timezone)))
    for load in loads:
        (tell if load.status == "failed" else print)(describe(load))
    if any(load.status == "failed" for load in loads):
        raise typer.Exit(1)
