"""`knockon init`"""

from importlib.resources import files

import typer

from knockon._flows.commands.app import app
from knockon._flows.errors import RunError


@app.command()
def init(context: typer.Context) -> None:
    """Write a commented settings file with a ready entry for each feed. Never overwrites."""
    settings = context.obj.settings
    settings.parent.mkdir(parents=True, exist_ok=True)
    try:
        with settings.open("xb") as stream:
            stream.write((files("knockon._flows.settings") / "template.toml").read_bytes())
    except FileExistsError:
        raise RunError(
            f"{settings} exists already and was left as it is. For a fresh one, give another --home."
        ) from None
    print(settings)
