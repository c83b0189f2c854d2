"""The `knockon` command."""

import importlib
import io
import os
import pkgutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from knockon._flows import commands
from knockon._flows.commands.app import app
from knockon._flows.console import tell
from knockon._flows.errors import USER_ERRORS, UsageError
from knockon._warehouse.home import Home

for _module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{_module.name}")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"knockon {version('knockon')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    home: Annotated[
        Path, typer.Option(envvar="KNOCKON_HOME", help="The folder that holds everything.")
    ] = Path("knockon-data"),
    verbose: Annotated[bool, typer.Option("--verbose", help="Show tracebacks and Prefect's log.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Railway models, fed from real running records and scored against them."""
    context.obj = Home(home.expanduser().absolute())
    if verbose:
        os.environ["KNOCKON_VERBOSE"] = "1"


def main() -> None:
    # The models' matrices are small. A second BLAS thread gains nothing, and on a busy machine it spins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Huge pages spare Polars most of its page faults.
    os.environ.setdefault("POLARS_THP", "1")
    # Under cron or into a Windows pipe the locale may have no letters for Czech names.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="knockon")
    except Exception as error:
        if os.environ.get("KNOCKON_VERBOSE"):
            raise
        if isinstance(error, (*USER_ERRORS, OSError)):
            tell(f"Error: {error}")
        else:
            tell(
                f"Unexpected {type(error).__name__}: {error}\nRun `knockon --verbose ...` for the traceback."
            )
        sys.exit(2 if isinstance(error, UsageError) else 1)
