"""Telling a file that is not published yet from an address that is wrong."""

import re
from collections.abc import Collection, Sequence

from knockon._flows.console import tell
from knockon._flows.feeds.pull import origin_of
from knockon._flows.settings.addresses import PLACEHOLDER
from knockon._flows.settings.sources import Source
from knockon._ingest.fetch.http import NotPublishedError, public


def wrong_addresses(
    source: Source, missing: Sequence[str], answered: Collection[str]
) -> list[NotPublishedError]:
    """`missing` answered 404 tonight, and `answered` are the origins of all the source's files so far."""
    template, errors = str(source.url), []
    pattern = re.compile(".+".join(map(re.escape, PLACEHOLDER.split(public(template))[::2])) + r"($|[#!])")
    for kind in source.kinds if "{kind}" in template else [""]:
        if not (origins := [origin for origin in map(origin_of, missing) if kind in origin]):
            continue
        if any(kind in origin and pattern.match(origin) for origin in answered):
            for origin in origins:
                tell(f"{origin} is not published yet.{_hint(origin)}")
        else:
            message = f"{origins[-1]} answered 404, and this address has never given a file."
            errors.append(NotPublishedError(message + (_hint(origins[-1]) or " Check the source's url.")))
    return errors


def _hint(origin: str) -> str:
    if old := re.search(r"services-(2019|202[012])-\d\d", origin):
        yearly = origin.replace(old[0], f"services-{old[1]}")
        return f" The archive has the years before 2023 only whole. Use {yearly} as the source's url."
    return ""
