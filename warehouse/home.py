"""Where things are in the folder that holds everything."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Home:
    path: Path

    @property
    def warehouse(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def settings(self) -> Path:
        return self.path / "knockon.toml"

    @property
    def raw(self) -> Path:
        return self.path / "raw"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    @property
    def scratch(self) -> Path:
        """Work in progress. Whoever holds the lock owns it and may empty it."""
        return self.path / "scratch"
