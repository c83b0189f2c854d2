"""Vega, Vega-Lite and Vega-Embed as the one script that every page holds."""

from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.util import cache_from_source
from pathlib import Path

import vl_convert

from knockon._report.files import write_whole

VEGA_LITE = "6.4"
# Beside Python's own compiled files, so it follows PYTHONPYCACHEPREFIX and is as safe as they are.
CACHE = Path(cache_from_source(__file__)).parent


@cache
def chart_library() -> str:
    """Bundling takes seconds, so the script is kept for the next run where the folder can be written."""
    kept = CACHE / f"vega-lite-{VEGA_LITE}-vl-convert-{version('vl-convert-python')}.bundle"
    with suppress(OSError, UnicodeDecodeError):
        if script := kept.read_bytes().decode():
            return script
    script = vl_convert.javascript_bundle(vl_version=VEGA_LITE)  # type: ignore[call-arg]
    with suppress(OSError):
        CACHE.mkdir(parents=True, exist_ok=True)
        write_whole(kept, script.encode())
    return script
