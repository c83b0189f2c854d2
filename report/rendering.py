"""One HTML file that needs nothing else: the chart library, the data and the styles are all in it."""

import os
from pathlib import Path
from typing import Any

import altair as alt
import vl_convert
from jinja2 import Environment, PackageLoader, StrictUndefined


def render(template: str, output: Path, **content: Any) -> Path:
    pages = Environment(loader=PackageLoader("knockon._report"), autoescape=True, undefined=StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False, "default": vars}
    library = vl_convert.javascript_bundle(vl_version="_".join(alt.SCHEMA_VERSION.split(".")[:2]))  # type: ignore[call-arg]
    page = pages.get_template(template).render(library=library, **content)
    # Whoever has the old report open never sees half of the new one.
    partial = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        partial.write_text(page, encoding="utf-8")
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)
    return output
