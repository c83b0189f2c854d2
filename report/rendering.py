"""One HTML file that needs nothing else: the chart library, the data and the styles are all in it."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import altair as alt
import vl_convert
from jinja2 import Environment, PackageLoader, StrictUndefined

VEGA_LITE = "_".join(alt.SCHEMA_VERSION.split(".")[:2])
SIMULATED_NOTICE = "Simulated data. Nothing on this page is a measurement of a real railway."


def render(template: str, output: Path, **content: Any) -> Path:
    pages = Environment(loader=PackageLoader("knockon._report"), autoescape=True, undefined=StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False, "default": vars}
    pages.globals["simulated_notice"] = SIMULATED_NOTICE
    return write_whole(output, pages.get_template(template).render(library=_library(), **content).encode())


@cache
def _library() -> str:
    """Bundling takes seconds."""
    return vl_convert.javascript_bundle(vl_version=VEGA_LITE)  # type: ignore[call-arg]


def write_whole(output: Path, content: bytes) -> Path:
    """Whoever has the old file open never sees half of the new one."""
    partial = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        partial.write_bytes(content)
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)
    return output
