"""Ids are text: reading them, ordering them, and matching those from two sources."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from bayescluster.compute.arrays import Flags, Ints

Texts = NDArray[np.object_]

_FILE_TEXT = pd.ArrowDtype(pa.string())
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u2013\u2014", "''--")


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of text with each value kept once, so that work is done by value and not by row."""

    codes: Ints
    names: Texts
    """Distinct, and all in use."""

    @classmethod
    def of(cls, codes: Ints, names: Sequence[str] | Texts) -> "Labels":
        """From names that may repeat, or be in no row."""
        names = np.asarray(names, dtype=object)
        used = np.bincount(codes, minlength=len(names)) > 0
        if used.all() and len(set(names)) == len(names):
            return cls(codes, names)
        position = np.zeros(len(names), dtype=np.int32)
        position[used], distinct = pd.factorize(names[used])
        return cls(position[codes], distinct)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Flags | Ints) -> "Labels":
        return Labels.of(self.codes[rows], self.names)

    @property
    def texts(self) -> Texts:
        return self.names[self.codes]

    @property
    def blank(self) -> Flags:
        is_blank = self.names == ""
        return is_blank[self.codes] if is_blank.any() else np.zeros(len(self), dtype=bool)

    def where(self, test: Callable[[str], object]) -> Flags:
        return np.array([bool(test(name)) for name in self.names], dtype=bool)[self.codes]

    def among(self, names: Collection[str]) -> Flags:
        return self.where(set(names).__contains__)

    def renamed(self, spelling: Mapping[str, str]) -> "Labels":
        names = [spelling.get(name, name) for name in self.names]
        return self if names == self.names.tolist() else Labels.of(self.codes, names)

    def positions(self, names: Sequence[str]) -> Ints:
        """Each row's position among `names`, or -1."""
        if list(names) == self.names.tolist():
            return self.codes
        found = pd.Index(names, dtype=object).get_indexer(pd.Index(self.names, dtype=object))
        return found.astype(np.int32)[self.codes]

    def joined(self, other: "Labels", between: str) -> "Labels":
        size = len(other.names)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * size + other.codes)
        return Labels.of(codes, self.names[pairs // size] + between + other.names[pairs % size])


def as_text(value: object) -> str:
    """One id or label as text; the empty string if it is missing."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def distinct(values: Iterable[object]) -> tuple[Ints, Texts]:
    """The different cells of a column, and which of them each row holds."""
    column = pd.Series(values)
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.hasnans:
        used = Labels.of(column.cat.codes.to_numpy(), column.cat.categories.astype(object))
        return used.codes.astype(np.int32), used.names
    if column.dtype == _FILE_TEXT and len(column) and not column.hasnans:
        chunks = column.array.__arrow_array__().dictionary_encode().chunks
        cells = chunks[-1].dictionary.to_numpy(zero_copy_only=False)
        return np.concatenate([chunk.indices for chunk in chunks]), cells
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    return codes.astype(np.int32), cells.astype(object).to_numpy()


def labels(values: Iterable[object]) -> Labels:
    """A column as text. Whole numbers that a program wrote as "1001.0" lose the ".0"."""
    return labels_of(*distinct(values))


def labels_of(codes: Ints, cells: Texts) -> Labels:
    with suppress(TypeError):  # raised unless all are text
        if re.fullmatch(r"[!-\-/-~]*", "".join(cells)):  # no space, point or accent to tidy
            return Labels(codes, cells)
    texts = [as_text(cell) for cell in cells]
    if all(re.fullmatch(r"[0-9]+\.0|", text) for text in texts):
        texts = [text.removesuffix(".0") for text in texts]
    return Labels.of(codes, texts)


def as_texts(values: Iterable[object]) -> Texts:
    return labels(values).texts


def in_order(ids: Iterable[str]) -> list[str]:
    """The distinct ids, sorted: as numbers if all are digits, else as text."""
    ordered = sorted(dict.fromkeys(ids))
    joined, width = "".join(ordered), max(map(len, ordered), default=0)
    if joined.isascii() and joined.isdigit() and ordered[0] and len(joined) < width * len(ordered):
        ordered.sort(key=lambda name: name.zfill(width))
    return ordered


def loosely(name: str) -> str:
    """Without leading zeros, a trailing ".0", letter case, accents or typographic marks."""
    if name.isdigit() or re.fullmatch(r"[0-9]+\.0+", name):
        return name.split(".")[0].lstrip("0") or "0"
    if not name.isascii():
        name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return " ".join(name.translate(_TYPOGRAPHY).casefold().split())


def match(ids: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Pair ids with known ones: exactly, or else `loosely` where only one can be meant.

    The second step never pairs an id with a known one that another id has taken.
    """
    ids, known = set(ids), set(known)
    pairs = {name: name for name in ids & known}
    if len(pairs) < len(ids):
        theirs, ours = Counter(map(loosely, known)), Counter(map(loosely, ids))
        free = {loosely(name): name for name in known - ids}
        for name in ids - known:
            key = loosely(name)
            if key in free and theirs[key] == ours[key] == 1:
                pairs[name] = free[key]
    return pairs


def damage_hint(ids: Iterable[str]) -> str:
    if any(re.fullmatch(r"[0-9][.,][0-9]+[eE]\+?[0-9]+", name) for name in ids):
        return " A spreadsheet has rounded these ids to scientific notation: export them as text."
    return ""
