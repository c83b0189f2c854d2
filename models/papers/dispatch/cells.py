"""Cells of the rule files that hold several values."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

_SEPARATORS = str.maketrans(",;/", "   ")


def words(cell: Any) -> Any:
    if isinstance(cell, str):
        return [word for word in cell.translate(_SEPARATORS).split() if word not in ("or", "-")]
    return [cell] if isinstance(cell, int | float) else cell


Minute = Annotated[float, Field(ge=0, lt=60)]
Words = Annotated[tuple[str, ...], BeforeValidator(words)]
Minutes = Annotated[tuple[Minute, ...], BeforeValidator(words)]
