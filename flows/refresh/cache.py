"""The outputs of a large source's stages, kept under `stages/` in the home. Deleting them only costs time."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from knockon._flows.refresh import parquet
from knockon._flows.refresh.keys import code_digest, digest
from knockon._flows.settings.schema import Settings
from knockon._warehouse.home import Home


class StageCache:
    """One folder per output, named for its stage and a digest of its inputs.

    Outputs of other code or other rules lie under another parent folder, and are never read.
    """

    def __init__(
        self, home: Home, source: str, settings: Settings, *, reads: bool = True, writes: bool = True
    ) -> None:
        self._folder = home.stages / source / digest([code_digest(), settings.rules, settings.transfer_min])
        self._reads, self._writes, self._used = reads, writes, set[Path]()

    def get(self, stage: str, inputs: Iterable[object]) -> Any:
        """None if there is no such output. A damaged one counts as none."""
        return self._read(self._path(stage, inputs))

    def latest(self, stage: str) -> tuple[str, Any] | None:
        """The key and the output of a stage of which a refresh keeps only one."""
        for path in self._folder.glob(f"{stage}.*"):
            if (output := self._read(path)) is not None:
                return path.suffix[1:], output
        return None

    def put(self, stage: str, inputs: Iterable[object], output: Any) -> None:
        if self._writes:
            path = self._path(stage, inputs)
            unfinished = path.with_name(f"unfinished {path.name}")
            for earlier in (path, unfinished):
                shutil.rmtree(earlier, ignore_errors=True)
            parquet.save(output, unfinished)
            self._used.add(unfinished.rename(path))

    def drop_unused(self) -> None:
        """Only of the stages that ran, so that a refresh of some families leaves those of the others."""
        ran = {path.stem for path in self._used}
        for path in self._folder.parent.glob("*/*"):
            is_stale = path.stem in ran or path.name.startswith("unfinished") or path.parent != self._folder
            if is_stale and path not in self._used:
                shutil.rmtree(path, ignore_errors=True)
        for folder in self._folder.parent.glob("*"):
            with suppress(OSError):
                folder.rmdir()

    def _path(self, stage: str, inputs: Iterable[object]) -> Path:
        return self._folder / f"{stage}.{digest(inputs)}"

    def _read(self, path: Path) -> Any:
        if self._reads:
            with suppress(OSError, ValueError, pl.exceptions.PolarsError):
                output = parquet.load(path)
                self._used.add(path)
                return output
        return None
