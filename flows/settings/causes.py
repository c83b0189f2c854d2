"""The `causes` of a source: what its feed's own codes mean."""

import re
from collections.abc import Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

KNOCK_ON = "knock-on"
UNMAPPED = "unmapped"
CAUSES = [KNOCK_ON, "late start", "tight plan", "slow spell", "incident", "scatter", "unknown"]
KINDS = ["platform", "headway", "crossing", "turn", "connection"]


class Cause(NamedTuple):
    cause: str
    kind: str | None = None


def _check_code(code: str) -> str:
    if not re.fullmatch(r"[^*]+\*?|\*", code.strip()):
        raise ValueError('write a code, or its beginning and a star, as in "L2*"')
    return code.strip()


def _check_meaning(text: str) -> str:
    if text.strip().lower() not in CAUSES + KINDS:
        raise ValueError(
            f"there is no cause {text!r}; choose from {', '.join(CAUSES)}, "
            f"or a kind of knock-on: {', '.join(KINDS)}"
        )
    return text.strip().lower()


Code = Annotated[str, AfterValidator(_check_code)]
Meaning = Annotated[str, AfterValidator(_check_meaning)]


def cause_of(recorded: str, *mappings: Mapping[str, str]) -> Cause:
    """The first mapping that knows a code decides. Of several codes with commas between, knock-on wins."""
    tables = [{code.casefold(): meaning for code, meaning in mapping.items()} for mapping in mappings]
    whole = recorded.casefold()
    codes = [whole] if any(whole in table for table in tables) else whole.split(",")
    meanings = [meaning for code in codes if (meaning := _meaning(code.strip(), tables))]
    if kind := next((meaning for meaning in meanings if meaning in KINDS), None):
        return Cause(KNOCK_ON, kind)
    return Cause(KNOCK_ON if KNOCK_ON in meanings else next(iter(meanings), UNMAPPED))


def _meaning(code: str, tables: list[dict[str, str]]) -> str | None:
    """The code itself is looked up first, and then ever shorter beginnings. A cause's name needs no entry."""
    is_name = code in CAUSES + KINDS
    beginnings = [] if is_name else [f"{code[:length]}*" for length in range(len(code), -1, -1)]
    found = (table[key] for table in tables for key in (code, *beginnings) if key in table)
    return next(found, code if is_name else None)
