"""dags.md against the flows' code."""

import ast
import re
from pathlib import Path

import pytest

from knockon._warehouse.tables import all_tables

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "dags.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", PAGE, flags=re.M | re.S))

FUNCTIONS = {
    node.name: node
    for module in ("night", "sweep")
    for node in ast.parse((ROOT / "flows" / "prefect" / f"{module}.py").read_text(encoding="utf-8")).body
    if isinstance(node, ast.FunctionDef)
}
FLOWS = {
    ast.literal_eval(keyword.value): function
    for function in FUNCTIONS.values()
    for decorator in function.decorator_list
    for keyword in decorator.keywords
    if keyword.arg == "name"
}


def boxes(function):
    """The tasks and subflows that a function uses, itself or through its helpers, as the page draws them."""
    subflows = {flow.name: name for name, flow in FLOWS.items()}
    for node in ast.walk(function):
        match node:
            case ast.Attribute(ast.Name("tasks"), name):
                yield f"[{name}]"
            case ast.Name(name) if name in subflows:
                yield f"[[{subflows[name]}]]"
            case ast.Name(name) if name in FUNCTIONS:
                yield from boxes(FUNCTIONS[name])


def test_every_flow_has_a_section():
    declared = sum(path.read_text(encoding="utf-8").count("\n@flow") for path in ROOT.glob("flows/**/*.py"))
    assert set(SECTIONS) == set(FLOWS) and len(FLOWS) == declared


@pytest.mark.parametrize("name", FLOWS)
def test_a_drawing_has_the_flows_tasks_subflows_and_parameters(name):
    drawing = SECTIONS[name].split("```")[1]
    assert set(re.findall(r"\[+\w+\]+", drawing)) == set(boxes(FLOWS[name]))
    parameters = ", ".join(f"`{argument.arg}`" for argument in FLOWS[name].args.args)
    assert f"| Parameters | {parameters} |" in SECTIONS[name]


def test_the_tables_named_exist():
    named = set(re.findall(r"`((?:core|params|results|validation|history|meta)\.\w+)`", PAGE))
    assert named and named <= set(all_tables())
