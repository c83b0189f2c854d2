"""`knockon collect`"""

from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def collect(
    context: typer.Context,
    source: Annotated[
        list[str] | None, typer.Option(help="Source to follow; may be repeated. Default: every live one.")
    ] = None,
    once: Annotated[bool, typer.Option("--once", help="Poll each feed once and stop.")] = False,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0.001, help="Stop after this long.")
    ] = None,
) -> None:
    """Poll the live feeds into raw/ until stopped. The next run folds the snapshots into calls."""
    from knockon._flows.errors import UsageError
    from knockon._flows.feeds.collect import follow_feeds
    from knockon._flows.settings.schema import load_settings

    settings = context.obj.settings
    live = {name: entry for name, entry in load_settings(settings).sources.items() if entry.is_live}
    if unknown := [name for name in source or [] if name not in live]:
        raise UsageError(f"{settings} has no live source {unknown[0]}; it has {', '.join(live) or 'none'}")
    if not live:
        raise UsageError(
            f"{settings} has no live source, one with `realtime_url` or `stations`. "
            "`knockon init` writes a ready entry for each feed."
        )
    collectors = follow_feeds(context.obj, {name: live[name] for name in source or live}, once, duration)
    for each in collectors:
        print(f"{each.name}: {each.kept:,} snapshot{'s' * (each.kept != 1)} kept in {each.folder}")
    # Ctrl-C during an outage is no failure. A fault is one with --once, or if --duration saved nothing.
    if any(each.faults and (once or (duration and not each.kept)) for each in collectors):
        raise typer.Exit(1)
