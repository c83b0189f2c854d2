"""Telling a text file's encoding from its bytes, and saying so where they cannot tell."""

import codecs
import re
from collections.abc import Iterable
from itertools import pairwise

from knockon._ingest.errors import IngestError

CODE_PAGES = ("windows-1250", "windows-1252")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}

# The letters beyond ASCII of the languages that the two code pages were made for.
_ALPHABETS = [
    set(letters)
    for letters in (
        "áčďéěíňóřšťúůýž",  # Czech
        "áäčďéíĺľňóôŕšťúýž",  # Slovak
        "ąćęłńóśźż",  # Polish
        "áéíóöőúüű",  # Hungarian
        "čćđšž",  # Slovene and Croatian
        "ăâîşţ",  # Romanian
        "äöüßé",  # German
        "áâèéêëíïóôöúûü",  # Dutch and Frisian
        "àâæçèéêëîïôœùûüÿ",  # French
        "àèéìòóù",  # Italian
        "áàçéèíïñóòúü",  # Spanish and Catalan
        "áâãàçéêíóôõú",  # Portuguese
        "åæøé",  # Danish and Norwegian
        "åäöé",  # Swedish and Finnish
    )
]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")


class EncodingError(IngestError):
    """The bytes do not say which encoding they are in. The caller adds how to settle that."""


def marked(start: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by UTF-16's zero bytes."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[:64:2].count(0), start[1:64:2].count(0)
    if not min(even, odd) and max(even, odd) > len(start[:64]) / 4:
        return "utf-16-le" if odd else "utf-16-be"
    return None


def decode(content: bytes, encoding: str | None = None) -> str:
    """The text of a whole file."""
    encoding = marked(content) or encoding or ("utf-8" if is_utf8(content) else code_page([content]))
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        raise not_in(encoding, error) from None


def not_in(encoding: str, error: UnicodeError) -> EncodingError:
    near = (
        error.object[max(0, error.start - 20) : error.end + 20]
        if isinstance(error, UnicodeDecodeError)
        else b""
    )
    return EncodingError(
        f"it is not {encoding.removesuffix('-sig')} text near {near.decode(encoding, 'replace')!r}"
    )


def is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def code_page(blocks: Iterable[bytes]) -> str:
    """For text that is not UTF-8: the one code page in which every word is spelt as in some language."""
    words = sorted({word for block in blocks for word in set(_WORD.findall(block)) if not word.isascii()})
    in_utf8 = [word for word in words if is_utf8(word)]
    if len(in_utf8) * 10 >= len(words) > len(in_utf8):
        stray = next(word for word in words if not is_utf8(word)).decode(errors="replace")
        raise EncodingError(
            f"its encoding is mixed or unknown: {in_utf8[0].decode()!r} is UTF-8 and {stray!r} is not"
        )

    readings = {word: [word.decode(page, errors="replace") for page in CODE_PAGES] for word in words}
    differing = [pair for pair in readings.values() if pair[0] != pair[1]]
    if not differing and all(_is_latin(pair[0]) for pair in readings.values()):
        return CODE_PAGES[0]
    fitting = [
        page for index, page in enumerate(CODE_PAGES) if all(_is_word(pair[index]) for pair in differing)
    ]
    if differing and len(fitting) == 1:
        return fitting[0]
    first, second = (differing or list(readings.values()))[0]
    raise EncodingError(
        f"it is not UTF-8, and its encoding is ambiguous: "
        f"{first!r} in {CODE_PAGES[0]} is {second!r} in {CODE_PAGES[1]}"
    )


def _is_latin(word: str) -> bool:
    """Other scripts, read in these code pages, come out as rows of accented letters."""
    return "\ufffd" not in word and not re.search(r"[^\x00-\x7f]{5}|^[^\x00-\x7f]{3,}$", word)


def _is_word(word: str) -> bool:
    word = re.sub("[„“”‚‘’«»–—…°€§\xa0]", " ", word)
    letters = {letter for letter in word.lower() if not letter.isascii()}
    has_inner_grave = re.search(r"[ìòù]\w", word.lower())
    has_inner_capital = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
    if has_inner_grave or has_inner_capital or not _is_latin(word):
        return False
    return any(letters <= alphabet for alphabet in _ALPHABETS)
