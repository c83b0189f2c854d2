"""The paths within a home, the folder that holds a user's settings, raw files and warehouse."""

from dataclasses import dataclass
from pathlib import Path

SIMULATED = "simulated"
"""The source, and the folder, of the demo's records."""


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

    @property
    def stages(self) -> Path:
        """What a refresh worked out and the next one can use. Nothing is lost without it."""
        return self.path / "stages"

    @property
    def old_summaries(self) -> Path:
        """Where release 0.2 kept such work. A refresh deletes it."""
        return self.path / "summaries"

    @property
    def previous(self) -> Path:
        """The warehouse that the published one replaced."""
        return self.path / "warehouse.previous.duckdb"

    @property
    def prefect(self) -> Path:
        """Prefect's own record of the flow runs. Nothing else depends on it."""
        return self.path / "prefect"
