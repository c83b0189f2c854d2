"""The summaries of a large source, kept under `summaries/` in the home. Deleting them only costs time."""

import hashlib
import io
import shutil
from contextlib import suppress
from importlib.metadata import version
from zipfile import BadZipFile, ZipFile

import polars as pl

from knockon._models.calls import Rules
from knockon._models.piles import put_away
from knockon._models.summaries import Frames
from knockon._warehouse.home import Home

# Fewer calls than this are worked out again in a moment.
FEWEST_CALLS = 300_000


class KeptSummaries:
    """One file per summary. Those of other rules or versions lie in another folder, and are never read."""

    def __init__(self, home: Home, source: str, rules: Rules) -> None:
        made_by = repr([version("knockon"), pl.__version__, rules, "with unjudged"])
        self._folder = home.summaries / source / hashlib.sha256(made_by.encode()).hexdigest()[:16]
        self._used: set[str] = set()

    def get(self, name: str) -> Frames | None:
        """A damaged file counts as none."""
        with (
            suppress(OSError, BadZipFile, pl.exceptions.PolarsError),
            ZipFile(self._folder / f"{name}.zip") as file,
        ):
            frames = {
                member: put_away(pl.read_ipc(io.BytesIO(file.read(member)))) for member in file.namelist()
            }
            self._used.add(name)
            return frames
        return None

    def __setitem__(self, name: str, frames: Frames) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        unfinished = self._folder / f"{name}.part"
        with ZipFile(unfinished, "w") as file:
            for member, frame in frames.items():
                file.writestr(member, frame.write_ipc(None, compression="lz4").getvalue())
        unfinished.replace(unfinished.with_suffix(".zip"))
        self._used.add(name)

    def drop_unused(self) -> None:
        """Of the kinds that were used, so that a refresh of some families leaves those of the others."""
        if not self._used:
            return
        kinds = {name.partition(".")[0] for name in self._used}
        for folder in self._folder.parent.iterdir():
            if folder != self._folder:
                shutil.rmtree(folder, ignore_errors=True)
        for path in self._folder.iterdir():
            if path.stem not in self._used and path.name.partition(".")[0] in kinds:
                path.unlink()


class BorrowedSummaries(KeptSummaries):
    """For a command that changes nothing in the home."""

    def __setitem__(self, name: str, frames: Frames) -> None:
        pass
