"""`knockon collect`"""

from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def collect(
    context: typer.Context,
    source: Annotated[
        list[str] | None,
        typer.Option(
            help="Source to follow; may be repeated. Default: every live one. "
            "For a `czptt` source, fetch all its change messages."
        ),
    ] = None,
    once: Annotated[bool, typer.Option("--once", help="Poll each feed once and stop.")] = False,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0.001, help="Stop after this long.")
    ] = None,
) -> None:
    """Poll the live feeds into raw/ until stopped. The next run folds the snapshots into calls."""
    from knockon._flows.errors import UsageError
    from knockon._flows.feeds.changes import pull_changes
    from knockon._flows.feeds.collect import follow_feeds
    from knockon._flows.feeds.pull import addresses, years_of
    from knockon._flows.settings.schema import load_settings

    settings = context.obj.settings
    sources = load_settings(settings).sources
    live = {name: entry for name, entry in sources.items() if entry.is_live}
    timetables = [name for name in source or [] if name in sources and sources[name].changes_url]
    if unknown := [name for name in source or [] if name not in live and name not in timetables]:
        raise UsageError(f"{settings} has no live source {unknown[0]}; it has {', '.join(live) or 'none'}")
    for name in timetables:
        years = years_of(addresses(context.obj, name, sources[name], []))
        count = pull_changes(context.obj, name, sources[name], years, duration or float("inf"))
        print(f"{name}: {count:,} change message{'s' * (count != 1)} kept for the next run")
    followed = {name: live[name] for name in source or live if name in live}
    if timetables and not followed:
        return
    if not followed:
        raise UsageError(
            f"{settings} has no live source, one with `realtime_url` or `stations`. "
            "`knockon init` writes a ready entry for each feed."
        )
    collectors = follow_feeds(context.obj, followed, once, duration)
    for each in collectors:
        print(f"{each.name}: {each.kept:,} snapshot{'s' * (each.kept != 1)} kept in {each.folder}")
    # Ctrl-C during an outage is no failure. A fault is one with --once, or if --duration saved nothing.
    if any(each.faults and (once or (duration and not each.kept)) for each in collectors):
        raise typer.Exit(1)
