"""`knockon refresh`"""

from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def refresh(
    context: typer.Context,
    source: Annotated[str | None, typer.Option(help="Only this source.")] = None,
    train: Annotated[str | None, typer.Option(metavar="A..B", help="Training days, inclusive.")] = None,
    test: Annotated[str | None, typer.Option(metavar="A..B", help="Test days, inclusive.")] = None,
    hours: Annotated[str | None, typer.Option(metavar="18-23", help="Local hours, end excluded.")] = None,
    station: Annotated[list[str] | None, typer.Option(help="Only this station; may be repeated.")] = None,
    model: Annotated[list[str] | None, typer.Option(help="Only this model; may be repeated.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Learn and solve everything again.")] = False,
) -> None:
    """Estimate, model and validate from what is loaded."""
    from knockon._flows.failures import raise_if_any
    from knockon._flows.refresh.run import failures_of, refresh_sources
    from knockon._flows.refresh.selection import families
    from knockon._flows.settings.schema import load_settings
    from knockon._flows.status.summary import print_summary

    settings = load_settings(context.obj.settings)
    given = {
        "train": train,
        "test": test,
        "hours": hours,
        "stations": station,
        "models": model,
        "full": full or None,
    }
    update = {key: value for key, value in given.items() if value is not None}
    request = settings.refresh.model_copy(update=update)
    refreshed = refresh_sources(context.obj, settings, request, source)
    print_summary(context.obj, refreshed, families(request))
    raise_if_any(failures_of(refreshed))
