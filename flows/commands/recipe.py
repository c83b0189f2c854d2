"""`knockon recipe`"""

from typing import Annotated

import typer

from knockon._flows.commands.app import app


@app.command()
def recipe(
    name: Annotated[str | None, typer.Argument(help="The recipe to print. Default: list them.")] = None,
) -> None:
    """List the ready queries for operators' exports, or print one as settings to adapt."""
    from knockon._flows.errors import UsageError
    from knockon._ingest import recipes

    if name is None:
        for each in recipes.names():
            print(f"{each:<15}{recipes.title(each)}")
        print(
            "\nAll are made from descriptions of the layouts. To use one: knockon ingest FILE --recipe NAME"
        )
        return
    try:
        name = recipes.check_name(name)
    except ValueError as error:
        raise UsageError(str(error)) from None
    print(f"[sources.{name}]\ntimezone = \"{recipes.zone(name)}\"\nquery = '''\n{recipes.query(name)}'''")
