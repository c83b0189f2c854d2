"""`knockon whatif`"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from knockon._flows.commands.app import app
from knockon._flows.console import tell
from knockon._flows.errors import UsageError
from knockon._flows.imports import heavy_imports
from knockon._warehouse.home import Home

ROWS_PRINTED = 10  # The greatest changes of each table. JSON has all.


@app.command()
def whatif(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="A what-if file.")] = None,
    format: Annotated[Literal["table", "json"], typer.Option(help="How to print the result.")] = "table",
    report: Annotated[Path | None, typer.Option(metavar="OUT.html", help="Also draw it here.")] = None,
    suggest: Annotated[
        bool, typer.Option("--suggest", help="Search for changes that help, in place of FILE.")
    ] = False,
    station: Annotated[
        list[str] | None,
        typer.Option(help="With --suggest: only the lines that meet knock-on here. Repeatable."),
    ] = None,
    source: Annotated[
        str | None, typer.Option(help="With --suggest: the source, if there are several.")
    ] = None,
    days: Annotated[
        str | None,
        typer.Option(metavar="A..B", help="With --suggest: the days. Default: the latest refresh's."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --suggest: the file to write. Default: suggestion.toml."),
    ] = None,
) -> None:
    """Replay recorded days under a changed timetable, or search for a better one. Stores nothing."""
    if suggest and (file or report):
        raise UsageError(
            "--suggest takes no FILE or --report. It writes a what-if file, which --output names"
        )
    if suggest:
        _suggest(context.obj, source, days, station or [], output, format == "json")
    elif file is None:
        raise UsageError("give a what-if file, or --suggest to search for one")
    elif station or source or days or output:
        raise UsageError(
            "--station, --source, --days and --output go with --suggest; a file names its own source and days"
        )
    else:
        _answer(context.obj, file, report, format == "json")


def _answer(home: Home, file: Path, report: Path | None, as_json: bool) -> None:
    with heavy_imports():
        from knockon._flows.output import check_output, print_json, print_table
        from knockon._flows.whatif.run import answer_file

    if report:
        check_output(report)
    answered = answer_file(home, file)
    tables = answered.answer.tables
    if report:
        from knockon._flows.whatif.page import write_page

        write_page(answered, file.stem, report)
    if as_json:
        print_json({name: table.to_dicts() for name, table in tables.items()})
        return
    summary = tables["summary"].drop("basis")
    print_table(summary.columns, summary.rows(), title="Per day (after is modelled, not validated)")
    for name, measure in (
        ("lines", "arrival_delay_min"),
        ("stations", "arrival_delay_min"),
        ("pairs", "knock_on_min"),
    ):
        table = tables[name].filter(tables[name]["change"] != 0, measure=measure).drop("measure")
        if table.height:
            shown = min(ROWS_PRINTED, table.height)
            title = f"{name.capitalize()}: {measure}, {shown} of {table.height:,} that change"
            print_table(table.columns, table.head(ROWS_PRINTED).rows(), title=title)
    if tables["borrowed"].height:
        print_table(tables["borrowed"].columns, tables["borrowed"].rows(), title="Borrowed losses")


def _suggest(
    home: Home,
    source: str | None,
    days: str | None,
    stations: Sequence[str],
    output: Path | None,
    as_json: bool,
) -> None:
    from knockon._flows.output import print_json, print_table
    from knockon._flows.whatif.suggest import check_destination, suggestions, write_best

    check_destination(output)
    found = suggestions(home, source, days, stations)
    held, others = (found.filter(held=has_held) if found.height else found for has_held in (True, False))
    if as_json:
        print_json({"suggestions": held.to_dicts(), "did_not_hold": others.to_dicts()})
    if found.is_empty():
        tell("No shift or platform move was found that keeps the plan feasible and saves delay.")
    elif held.is_empty():
        tell(
            f"Nothing held: {found.height} change(s) gained on the days that chose them, but none clearly "
            f"did on the {found['judged_days'][0]} days kept back. No file is written."
        )
    else:
        if not as_json:
            shown = held.select("rank", "suggestion", "gain_min", "gain_low_min", "gain_high_min")
            title = "Delay saved per day, on other days (modelled, not validated)"
            print_table(shown.columns, shown.rows(), title=title)
        if others.height:
            tell(f"{others.height} more change(s) did not hold on the days kept back, and are not offered.")
        tell(f"See what the first does with: knockon whatif {write_best(held, output)}")
