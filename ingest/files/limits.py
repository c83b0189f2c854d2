"""Limits on the size of what is read. Each limit lies well above the largest real feed."""

from knockon._ingest.errors import IngestError

MB = 1 << 20

# A year of the Dutch archive unpacks to about 4 GB, and a day of InfoPlus messages to several.
UNPACKED_BYTES = 64 * 1024 * MB
# Past this size, a file must also keep within a multiple of its packed size. Real tables shrink
# about 10 times; xz finds far more in messages that repeat each other.
ALWAYS_ALLOWED_BYTES = 256 * MB
UNPACKED_RATIO = 200
UNPACKED_RATIO_XZ = 5000
ARCHIVE_MEMBERS = 1_000_000
ARCHIVE_DEPTH = 5
NAME_LENGTH = 120  # Characters kept of a file's name. Most file systems allow 255 bytes.
# One line of a table, or one message. A long RitInfo message is 0.2 MB.
LINE_BYTES = 8 * MB
DOCUMENT_BYTES = 64 * MB
DOCUMENT_DEPTH = 64
# A workbook is held in memory as a full rectangle. Excel's longest sheet has about a million rows.
WORKBOOK_BYTES = 2048 * MB
WORKBOOK_CELLS = 60_000_000
SETTINGS_BYTES = 16 * MB


class LimitError(IngestError):
    """A file goes past a limit. The whole file is refused, since reading on could exhaust memory or disk."""


def size(count: int) -> str:
    return f"{count / 1024 / MB:,.0f} GB" if count >= 10 * 1024 * MB else f"{count / MB:,.0f} MB"
