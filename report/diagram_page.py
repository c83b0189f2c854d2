"""Drawings as a file of their own: a page, or a picture."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import vl_convert

from knockon._report.drawings.drawing import Drawing
from knockon._report.files import write_whole
from knockon._report.library import VEGA_LITE
from knockon._report.rendering import SIMULATED_NOTICE, render

FORMATS = (".html", ".svg", ".png")
PICTURE_WIDTH_PX = 1000
CAPTION_CHARACTERS = 175  # About as many as fit that width.
PNG_SCALE = 1.5


def write_diagram(sheets: Sequence[Drawing], output: Path, notes: Sequence[str], is_simulated: bool) -> Path:
    if output.suffix.lower() == ".html":
        content = {"sheets": sheets, "notes": notes, "is_simulated": is_simulated}
        return render("diagram.html", output, datasets=[{}], charts={}, **content)
    notes = [SIMULATED_NOTICE, *notes] if is_simulated else notes
    pictures = [_picture(sheet, notes) for sheet in sheets]
    svg = _stacked([vl_convert.vegalite_to_svg(picture, vl_version=VEGA_LITE) for picture in pictures])
    is_svg = output.suffix.lower() == ".svg"
    return write_whole(output, svg.encode() if is_svg else vl_convert.svg_to_png(svg, scale=PNG_SCALE))


def _picture(sheet: Drawing, notes: Sequence[str]) -> dict[str, Any]:
    lines = [line for text in (sheet.caption, *notes) for line in textwrap.wrap(text, CAPTION_CHARACTERS)]
    return sheet.chart | {
        "datasets": {name: dataset.records for name, dataset in sheet.datasets.items()},
        "title": {"text": sheet.title, "subtitle": lines, "anchor": "start", "fontSize": 16},
        "width": PICTURE_WIDTH_PX,
        "padding": 14,
        "config": sheet.chart["config"] | {"font": "sans-serif"},
    }


def _stacked(pictures: Sequence[str]) -> str:
    """One SVG with the given ones below each other."""
    parts, width, top = [], 0, 0
    for picture in pictures:
        size = ElementTree.fromstring(picture).attrib
        parts.append(f'<g transform="translate(0,{top})">{picture}</g>')
        width, top = max(width, int(size["width"])), top + int(size["height"])
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top}">'
    return "".join([opening, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>"])
