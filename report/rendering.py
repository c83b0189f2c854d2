"""One HTML file that needs nothing else: the chart library, the data and the styles are all in it."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from knockon._report.files import write_whole
from knockon._report.library import chart_library

SIMULATED_NOTICE = "Simulated data. Nothing on this page is a measurement of a real railway."


def render(template: str, output: Path, **content: Any) -> Path:
    page = _pages().get_template(template).render(library=chart_library(), **content)
    return write_whole(output, page.encode())


@cache
def _pages() -> Environment:
    pages = Environment(loader=PackageLoader("knockon._report"), autoescape=True, undefined=StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False, "default": vars}
    pages.globals["simulated_notice"] = SIMULATED_NOTICE
    return pages
