"""Write the reference pages that follow from the code: `make docs`. A test fails if they are out of date."""

import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import knockon
from knockon._flows.commands.main import app
from knockon._flows.settings.schema import Settings
from knockon._models import registry
from knockon._models.whatif.changes.file import WhatIf
from knockon._warehouse.tables import all_tables, all_views

REFERENCE = Path(__file__).parent / "reference"
LAYERS = ["core", "params", "results", "validation", "history", "meta"]


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(c.split()).replace("|", "\\|") for c in line) + " |" for line in lines
    )


def tables() -> Iterator[str]:
    yield "# Tables\n\nEach table starts with `source`. See also [the warehouse](warehouse.md)."
    yield "## Views"
    yield _table(
        ["View", "One row is"], [[f"`{n.removeprefix('main.')}`", v.row] for n, v in all_views().items()]
    )
    for table in sorted(
        all_tables().values(), key=lambda table: (LAYERS.index(table.name.split(".")[0]), table.name)
    ):
        yield f"## {table.name}\n\n{table.row}"
        yield _table(
            ["Column", "Type", "Meaning"], [[f"`{c.name}`", c.type, c.comment] for c in table.columns[1:]]
        )


def commands() -> Iterator[str]:
    yield (
        "# Commands\n\nResults go to standard output; progress and warnings to standard error. Exit status: "
        "0 done, 1 failed or partly failed, 2 wrong use. These options stand before the command:"
    )
    group: Any = typer.main.get_command(app)
    yield _parameters(group)
    for name, command in sorted(group.commands.items()):
        yield f"## knockon {name}\n\n{command.help}"
        if command.params:
            yield _parameters(command)


def _parameters(command: Any) -> str:
    rows = []
    for parameter in command.params:
        name = (
            parameter.opts[0]
            if parameter.opts[0].startswith("-")
            else parameter.metavar or parameter.name.upper()
        )
        choices = (
            get_args(parameter.type_descriptor.annotation)
            if parameter.name == "format" and parameter.default
            else ()
        )
        notes = [
            parameter.help or "",
            f"One of {', '.join(choices)}." if choices else "",
            f"Default: `{parameter.default}`." if parameter.default not in (None, False) else "",
            f"Also `{parameter.envvar}`." if parameter.envvar else "",
        ]
        rows.append([f"`{name}`", " ".join(notes)])
    return _table(["Argument", "Meaning"], rows)


def _field_docs(model: type[BaseModel]) -> dict[str, str]:
    """The string beneath each field."""
    docs = {}
    for owner in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        [definition] = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
        for field, below in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
                docs[ast.unparse(field.target)] = ast.literal_eval(below.value)
    return docs


def _nested(annotation: Any, path: str, is_list: bool = False) -> tuple[type[BaseModel], str, bool] | None:
    """The table that a field holds, its TOML path, and whether there are several."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return annotation, path, is_list
    origin = get_origin(annotation)
    inner = (
        _nested(part, path + ".NAME" * (origin is dict), origin is list) for part in get_args(annotation)
    )
    return next(filter(None, inner), None)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if value in (None, [], {}) else f"`{json.dumps(value, default=str)}`"


def _keys(model: type[BaseModel], heading: str, path: str = "") -> Iterator[str]:
    docs, rows, below = _field_docs(model), [], []
    for name, field in model.model_fields.items():
        key = field.alias or name
        if name == "family_options":
            continue
        if nested := _nested(field.annotation, f"{path}.{key}".lstrip(".")):
            below.append((*nested, docs.get(name, "")))
        else:
            rows.append([f"`{key}`", _default(field), docs.get(name, "")])
    yield heading
    if rows:
        yield _table(["Key", "Default", "Meaning"], rows)
    for inner, place, is_list, doc in below:
        title = f"[[{place}]]" if is_list else f"[{place}]"
        yield from _keys(inner, f"### `{title}`\n\n{' '.join(doc.split())}".strip(), place)


def settings() -> Iterator[str]:
    yield (
        "# Settings\n\n`knockon.toml` lies in the home folder, and `knockon init` writes a commented one. "
        "Every key is optional and an unknown one is refused. Keys for feeds come from the environment only."
    )
    yield from _keys(Settings, "## General")
    for family in registry.FAMILIES:
        yield from _keys(registry.options_type(family), f"## `[{family}]`", family)


def scenarios() -> Iterator[str]:
    yield (
        "# Scenario files\n\nA scenario is a TOML file for `knockon model`. Its `kind` names the model. "
        'A list of tables `x` may instead come from a CSV file beside it, as `x_file = "name.csv"`.'
    )
    for family in registry.MODELS:
        yield from _keys(registry.scenarios(family).Scenario, f'## `kind = "{family}"`')


def whatif() -> Iterator[str]:
    yield (
        "# What-if files\n\nA what-if is a TOML file for `knockon whatif`. "
        "[The guide](../guides/what-if.md) has examples. "
        "Every change is optional, and any number of them may be combined."
    )
    yield from _keys(WhatIf, "## Keys")


def python() -> Iterator[str]:
    yield (
        "# Python\n\nThese names of `import knockon` are supported; every other module is internal. "
        "`home` defaults to `KNOCKON_HOME`, else `./knockon-data`. Tables are Polars frames."
    )
    yield (
        "```python\nimport knockon\n\n"
        'print(knockon.query("select line, per_hour from lines where station = ?", "AH"))\n'
        'print(knockon.solve("arnhem")["lines"])\n```'
    )
    for name in knockon.__all__:
        member = getattr(knockon, name)
        yield f"## knockon.{name}"
        if inspect.isfunction(member):
            signature = re.sub(
                r"pathlib\.(_local\.)?|collections\.abc\.|'", "", str(inspect.signature(member))
            )
            yield f"`{name}{signature}`"
        yield str(inspect.getdoc(member))


def pages() -> dict[Path, str]:
    notice = "<!-- Written by `make docs` from the code. -->"
    return {
        REFERENCE / f"{page.__name__}.md": "\n\n".join([notice, *page()]) + "\n"
        for page in (commands, settings, scenarios, whatif, tables, python)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
