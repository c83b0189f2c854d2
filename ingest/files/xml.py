"""Parsing XML from outside: no entities, no network, and bounded size and depth."""

import re
from typing import TypeAlias

from lxml import etree

from knockon._ingest.errors import IngestError
from knockon._ingest.files import limits
from knockon._ingest.files.limits import LimitError

Element: TypeAlias = etree._Element

_MARKUP = re.compile(r"<!--.*?-->|<[?!][^>]*>|<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
_TOO_DEEP = etree.XPath("boolean(" + "/*" * (limits.DOCUMENT_DEPTH + 1) + ")")


class MalformedError(IngestError):
    """One document is unusable. A reader of many may reject it and go on."""


def parse(document: bytes) -> Element:
    """The root element. The encoding is the one that the document marks or declares."""
    if len(document) > limits.DOCUMENT_BYTES:
        raise LimitError(f"an XML document is over the limit of {limits.size(limits.DOCUMENT_BYTES)}")
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True, remove_blank_text=True
    )
    too_deep = f"an XML document is nested past the limit of {limits.DOCUMENT_DEPTH} deep"
    has_entities = "the XML has a document type, which no feed uses; its entities are not expanded"
    try:
        root = etree.fromstring(document.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            raise LimitError(too_deep) from error
        cause = has_entities if b"<!ENTITY" in document else f"the XML is malformed: {error.msg}"
        raise MalformedError(cause) from error
    if root.getroottree().docinfo.doctype:
        raise MalformedError(has_entities)
    if _TOO_DEEP(root):
        raise LimitError(too_deep)
    return root


def root_name(start: bytes) -> str | None:
    """The root's name without its prefix, from the first bytes of a file; None if that is no XML."""
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = start[:8192].decode(encoding, errors="replace").lstrip()
    if not text.startswith("<"):
        return None
    return next((found[1] for found in _MARKUP.finditer(text) if found[1]), None)
