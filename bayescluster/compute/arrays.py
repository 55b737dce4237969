"""Array type names, and small array helpers that several parts share."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[np.bool_]


def offsets_of(lengths: Ints) -> Ints:
    """Where each run starts in a flat array, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`arange(start, start + length)` for each pair, joined."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)


def aligned_zeros(count: int, kind: DTypeLike) -> NDArray[Any]:
    """Zeros on cache lines of their own, for whole vector loads and no false sharing."""
    size = count * np.dtype(kind).itemsize
    room = np.zeros(size + 192, dtype=np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(kind)


def apart(values: NDArray[Any]) -> NDArray[Any]:
    """A copy on cache lines of its own, for a small array that one thread writes often."""
    copy = aligned_zeros(values.size, values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


def ratio(top: ArrayLike, bottom: ArrayLike, empty: float = np.nan) -> Floats:
    """`top / bottom`, with `empty` where the bottom is 0."""
    result = np.full(np.broadcast(top, bottom).shape, empty, dtype=float)
    return np.divide(top, bottom, out=result, where=np.not_equal(bottom, 0))


def log(values: ArrayLike) -> Floats:
    """The logarithm, with minus infinity at 0 and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def strict(value: object) -> object:
    """Plain JSON values, with null for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
