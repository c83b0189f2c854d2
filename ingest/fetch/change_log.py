"""Which of CZPTT's change messages a source has, and which it must ask for."""

import json
import random
from collections.abc import Container
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from knockon._ingest.fetch.http import public


class Fetched(NamedTuple):
    batch: str
    """The folder, or by now the pack, that holds it."""
    checksum: str
    stamp: str
    conditions: dict[str, str]


class Wanted(NamedTuple):
    url: str
    stamp: str
    """What the listing says beside the link: its time and size, or nothing."""
    is_doubt: bool = False
    """It is there already, but the listing does not show whether it was revised."""


class ChangeLog:
    """A line is added after each message is saved, so a pull that is killed goes on where it was."""

    def __init__(self, folder: Path) -> None:
        self._lines, self.set_aside_file = folder / "fetched.jsonl", folder / "set-aside.json"
        batches = {path.name.removesuffix(".zip") for path in folder.iterdir()}
        self.fetched: dict[str, Fetched] = {}
        for line in self._lines.read_bytes().splitlines() if self._lines.exists() else []:
            with suppress(ValueError):  # Cut short by a crash.
                address, *parts = json.loads(line)
                if parts[0] in batches:
                    self.fetched[address] = Fetched(*parts)
        self.set_aside: dict[str, str] = {}
        """Address -> why it could not be used."""
        with suppress(FileNotFoundError, ValueError):
            self.set_aside = json.loads(self.set_aside_file.read_bytes())

    def wanted(self, listed: dict[str, str], loaded: Container[str]) -> list[Wanted]:
        """New and revised files, latest month first; then those set aside; then the doubts, in turn.

        `loaded` are the addresses of the files that were loaded one by one.
        """
        new, again, doubts = [], [], []
        for url, stamp in sorted(listed.items(), reverse=True):
            known = self.fetched.get(address := public(url))
            if address in self.set_aside:
                again.append(Wanted(url, stamp))
            elif known.stamp != stamp if known else address not in loaded:
                new.append(Wanted(url, stamp))
            elif not (known and stamp) and not url.rpartition("/")[2].lower().startswith("cancel"):
                doubts.append(Wanted(url, stamp, is_doubt=True))
        random.Random(date.today().toordinal()).shuffle(doubts)
        return new + again + doubts

    def note(self, url: str, fetched: Fetched) -> None:
        self.set_aside.pop(public(url), None)
        if self.fetched.get(public(url)) != fetched:
            self.fetched[public(url)] = fetched
            with self._lines.open("a", encoding="utf-8") as stream:
                stream.write(f"\n{json.dumps([public(url), *fetched])}")

    def save_set_aside(self) -> None:
        if self.set_aside:
            self.set_aside_file.write_text(json.dumps(self.set_aside, indent=1), encoding="utf-8")
        else:
            self.set_aside_file.unlink(missing_ok=True)
