"""Tables as people save them: CSV in any dialect, Parquet, JSON Lines and xlsx.

A reader declares a `Layout`. The modules of the four containers give its columns as `Chunk`s of
cells, `cells` and `times` read those strictly, and `reading` stages the result.
"""

import re
from pathlib import Path

from knockon._ingest.files.tabular.reading import header_cells


def header(path: Path) -> list[str]:
    """A file's column names in lower case and with _ between words, as in `stop:arrival_time`."""
    return ["_".join(re.findall(r"[^\s_.()-]+", name.lower())) for name in header_cells(path)]
