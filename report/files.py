"""Writing a file that somebody may be reading."""

import os
from pathlib import Path


def write_whole(output: Path, content: bytes) -> Path:
    """Whoever has the old file open never sees half of the new one."""
    partial = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        partial.write_bytes(content)
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)
    return output
