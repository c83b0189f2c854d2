"""Finding a source's stations by code or by name."""

import unicodedata
from collections import defaultdict

from knockon._warehouse.connection import Connection


def plain(name: str) -> str:
    """Without case, accents, spaces and punctuation, so that `Nymburk hl. n.` is `nymburk hl.n.`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


class Stations:
    """The stations at which a source has calls."""

    def __init__(self, db: Connection, source: str) -> None:
        query = """select station, name from (select distinct station from core.calls where source = $1)
            left join (
                select station, name from core.station_names where source = $1
                union select station, name from core.stations where source = $1
            ) using (station) order by all"""
        self.names: dict[str, list[str]] = defaultdict(list)
        for code, name in db.execute(query, [source]).fetchall():
            self.names[code] += [name] if name else []
        self._indexes: list[dict[str, set[str]]] = [defaultdict(set) for _ in range(3)]
        for code, names in self.names.items():
            self._indexes[0][code.casefold()].add(code)
            for name in (code, *names):
                self._indexes[1][name.casefold()].add(code)
                self._indexes[2][plain(name)].add(code)

    def find(self, word: str) -> list[str]:
        """The codes that a word may mean, by the strictest reading that gives any. Some names repeat."""
        if word in self.names:
            return [word]
        spellings = (word.strip().casefold(), word.strip().casefold(), plain(word))
        found = (index.get(spelling) for index, spelling in zip(self._indexes, spellings, strict=True))
        return sorted(next(filter(None, found), ()))
