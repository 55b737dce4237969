"""Numbers as people write them, and counts that an office has suppressed."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

import pandas as pd

Readings = tuple[float | None, float | None]
_PLAIN = re.compile(r"[+-]?[0-9]+")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}([ '\u2019\u00a0\u2009\u202f][0-9]{3})+([.,][0-9]*)?")
_GROUPS = r"[1-9][0-9]{0,2}(,[0-9]{3})+|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}"  # Western; Indian
_POINT = re.compile(rf"[+-]?(({_GROUPS}|[0-9]+)(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SWAP = str.maketrans(",.", ".,")
_TYPED = {0x2212: ord("-"), **{code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}}  # full width
_FOOTNOTE = re.compile(r"(?<=[0-9]) ?([*\u2020\u2021]+|\(\w{1,2}\)|\[\w{1,2}\])$")
_WITHHELD = re.compile(
    r"|[<\u2264].*|[-*.:~^#?\u2013\u2014\u2020\u2026]+|[0-9]+ ?(-|\u2013|to) ?[0-9]+|\[\w+\]|\(\w\)"
    r"|[xcs]|#?n[./]?[ap]\.?|nan|null|none|missing|supp\w*\.?|masked|withheld|confidential"
    r"|not (available|applicable|reported|shown)|data not available|redacted|censored|unknown",
    re.IGNORECASE,
)


def is_withheld(cell: object) -> bool:
    """Blank, or one of the marks that stand for a missing or suppressed value."""
    if not isinstance(cell, str):
        return bool(pd.isna(cell))
    return bool(_WITHHELD.fullmatch(cell.strip())) or stated_range(cell) is not None


def readings(cell: object) -> Readings:
    """The cell's value if the decimal mark is a point, and if it is a comma; None for no number."""
    if not isinstance(cell, str):
        if isinstance(cell, Real | Decimal) and not pd.isna(cell):
            return float(cell), float(cell)
        return None, None
    text = cell.strip()
    if not text.isascii():
        text = text.translate(_TYPED)
    if text.endswith("-") and text[0].isdigit():
        text = "-" + text[:-1]
    if text.startswith("(") and re.fullmatch(r"\([0-9]+[.,][0-9.,]+\)", text):  # as accountants do
        text = "-" + text[1:-1]
    if _PLAIN.fullmatch(text):
        return float(text), float(text)
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return math.inf, math.inf
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^-+0-9.,]", "", text)
    return _with_point(text), _with_point(text.translate(_SWAP))


def is_number(cell: object) -> bool:
    return readings(cell) != (None, None)


def without_footnote(cell: object) -> object:
    """ "12*" and "539.354(1)" without the sign; any other cell as it is."""
    found = _FOOTNOTE.search(cell) if isinstance(cell, str) and not cell[-1:].isdigit() else None
    return found.string[: found.start()] if found else cell


def _with_point(text: str) -> float | None:
    return float(text.replace(",", "")) if _POINT.fullmatch(text) else None


def marks_shown(pairs: Iterable[Readings]) -> set[str]:
    """The decimal marks proved by cells that can be read in only one way."""
    return {
        "," if point is None else "."
        for point, comma in pairs
        if (point is None) != (comma is None)
    }


def stated_range(cell: object) -> tuple[int, int] | None:
    """The lowest and the highest count that a mark such as "<5" or "1-4" allows."""
    text = " ".join(str(cell).lower().split()).strip("*[]() ")
    if match := re.fullmatch(r"(<|less than|fewer than|under|below) ?([0-9]{1,6})", text):
        return (0, int(match[2]) - 1) if int(match[2]) else None
    if match := re.fullmatch(
        r"(?:<=|=<|\u2264|\u2a7d|up to) ?([0-9]{1,6})|([0-9]{1,6}) or (?:fewer|less)", text
    ):
        return 0, int(match[1] or match[2])
    if match := re.fullmatch(
        r"([0-9]{1,6}) ?(?:[-~\u2010-\u2015\u2212]|\.\.|to) ?([0-9]{1,6})", text
    ):
        return (int(match[1]), int(match[2])) if int(match[1]) <= int(match[2]) else None
    return None
