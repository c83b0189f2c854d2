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
) -> None:
    """Load files into the warehouse."""
    from flows.console import tell, warn
    from flows.errors import RunError
    from flows.joining import update_joins
    from flows.loading import describe, find_files, load_files, warnings
    from flows.settings import load_settings
    from flows.source_flags import with_flags

    settings = load_settings(context.obj.settings)
    entry = with_flags(
        settings,
        source,
        format=format,
        timezone=timezone,
        dates=dates,
        encoding=encoding,
        date_order=date_order,
    )
    loads = load_files(context.obj, find_files(paths, source, entry.format, entry.read_options))
    for load in loads:
        (tell if load.status in ("failed", "skipped") else print)(describe(load))
        for warning in warnings(load):
            warn(warning)
    update_joins(context.obj, settings.joins)
    if all(load.status == "skipped" for load in loads):
        raise RunError(f"there is no file of a known format in {', '.join(map(str, paths))}")
    if any(load.status == "failed" for load in loads):
        raise typer.Exit(1)
