"""`knockon check`"""

from pathlib import Path
from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def check(
    context: typer.Context,
    source: Annotated[str | None, typer.Argument(help="Source to try. Default: every one.")] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the samples and the findings there, without keys."),
    ] = None,
) -> None:
    """Try each source on a small piece, and say what was understood or what to do. Stores nothing."""
    from knockon._flows.check.run import check_sources
    from knockon._flows.errors import UsageError
    from knockon._flows.settings.schema import load_settings

    settings = context.obj.settings
    sources = load_settings(settings).sources
    if not sources or (source and source not in sources):
        has = f" {source}; it has {', '.join(sources) or 'none'}" if source else "; see `knockon init`"
        raise UsageError(f"{settings} has no source{has}")
    if save:
        save.mkdir(parents=True, exist_ok=True)
    findings = []
    for finding in check_sources(context.obj, {source: sources[source]} if source else sources, save):
        print(finding, flush=True)
        findings.append(finding)
    if save:
        (save / "check.txt").write_text("".join(f"{finding}\n" for finding in findings), encoding="utf-8")
        print(f"Samples and findings: {save}")
    if any(finding.verdict == "FAILED" for finding in findings):
        raise typer.Exit(1)
