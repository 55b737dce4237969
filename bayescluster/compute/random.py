"""Random streams, and drawing from them inside kernels."""

from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, apart
from bayescluster.compute.jit import inline, kernel


def generator(seed: int, *key: int) -> np.random.Generator:
    """The stream that `key` names under `seed`, whichever worker asks for it and when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def stream(rng: np.random.Generator) -> Ints:
    """State for `uniform`."""
    return apart(rng.integers(1, 2**64, size=4, dtype=np.uint64))


@inline
def uniform(state: Ints) -> float:
    """A draw from [0, 1) by Blackman and Vigna's xoshiro256+."""
    a, b, c, d = state[0], state[1], state[2], state[3]
    result = a + d
    c ^= a
    d ^= b
    state[0] = a ^ d
    state[1] = b ^ c
    state[2] = c ^ (b << np.uint64(17))
    state[3] = (d << np.uint64(45)) | (d >> np.uint64(19))
    return float(np.int64(result >> np.uint64(11))) * 2.0**-53


@inline
def below(state: Ints, count: int) -> int:
    """A uniform draw from 0 to `count` - 1."""
    return int(uniform(state) * count)


@inline
def happens(state: Ints, log_chance: float) -> bool:
    """True with probability min(1, e^x). Series that bracket e^x nearly always settle it."""
    level, x = uniform(state), min(log_chance, 0.0)
    surely, possibly = (
        level < 1 + x * (1 + x * (0.5 + x * (1 / 6))),
        level * (1 - x * (1 - x * (0.5 - x * (1 / 6)))) < 1,
    )
    return surely if surely == possibly else level < np.exp(x)


class Alias(NamedTuple):
    """Walker's table, for draws from a fixed discrete distribution in constant time."""

    keep: Floats
    choices: Ints
    """Rows of (own index, alias)."""


def alias_table(weights: Floats) -> Alias:
    scaled = weights * (len(weights) / weights.sum())
    table = Alias(scaled, np.repeat(np.arange(len(weights), dtype=np.int32)[:, None], 2, axis=1))
    _pair_off(table, np.argsort(scaled >= 1, kind="stable"), int((scaled < 1).sum()))
    return table


@kernel
def _pair_off(table: Alias, queue: Ints, first_large: int) -> None:
    """Top up each small entry from a large one; `queue` lists the small entries first."""
    large = first_large
    for position in range(len(queue)):
        if position >= large or large == len(queue):
            break
        small, donor = queue[position], queue[large]
        table.choices[small, 1] = donor
        table.keep[donor] -= 1 - table.keep[small]
        if table.keep[donor] < 1:
            large += 1


@inline
def draw(state: Ints, table: Alias) -> int:
    spot = uniform(state) * len(table.keep)
    index = int(spot)
    is_other = spot - index >= table.keep[np.uint64(index)]
    return table.choices[
        np.uint64(index), np.uint64(is_other)
    ]  # a branch here would be mispredicted


@inline
def first_reaching(rising: Floats, start: int, stop: int, level: float) -> int:
    """The first position from `start` whose value reaches `level`; at most `stop` - 1."""
    low, high = np.int64(start), np.int64(stop) - 1
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] >= level:
            high = middle
        else:
            low = middle + 1
    return int(low)
