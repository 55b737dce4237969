"""Ids are text: reading them, ordering them, and matching those from two sources."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Texts = NDArray[np.object_]


def as_text(value: object) -> str:
    """One id or label as text; the empty string if it is missing."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def as_texts(values: Iterable[object]) -> Texts:
    """A column as text. Whole numbers that a program wrote as "1001.0" lose the ".0"."""
    codes, cells = pd.factorize(pd.Series(values).astype(object), use_na_sentinel=False)
    texts = [as_text(cell) for cell in cells]
    if all(re.fullmatch(r"[0-9]+\.0|", text) for text in texts):
        texts = [text.removesuffix(".0") for text in texts]
    return np.array(texts, dtype=object)[codes]


def in_order(ids: Iterable[str]) -> list[str]:
    """The distinct ids, sorted: as numbers if all are digits, else as text."""
    distinct = set(ids)
    if all(name.isascii() and name.isdigit() for name in distinct):
        return sorted(distinct, key=lambda name: (len(name.lstrip("0")), name.lstrip("0"), name))
    return sorted(distinct)


def _loosely(name: str) -> str:
    if re.fullmatch(r"[0-9]+(\.0+)?", name):
        return name.split(".")[0].lstrip("0")
    return " ".join(name.casefold().split())


def match(ids: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Pair ids with known ones: exactly, or else where only one can be meant.

    The second step forgives dropped zeros, a trailing ".0" and letter case. It never pairs an id
    with a known one that another id has taken.
    """
    ids, known = set(ids), set(known)
    pairs = {name: name for name in ids & known}
    if len(pairs) < len(ids):
        theirs, ours = Counter(map(_loosely, known)), Counter(map(_loosely, ids))
        free = {_loosely(name): name for name in known - ids}
        for name in ids - known:
            key = _loosely(name)
            if key in free and theirs[key] == ours[key] == 1:
                pairs[name] = free[key]
    return pairs


def damage_hint(ids: Iterable[str]) -> str:
    if any(re.fullmatch(r"[0-9][.,][0-9]+[eE]\+?[0-9]+", name) for name in ids):
        return " A spreadsheet has rounded these ids to scientific notation: export them as text."
    return ""
