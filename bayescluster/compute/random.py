"""Random streams, and drawing from them inside kernels."""

from typing import Any, NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, apart
from bayescluster.compute.jit import inline, kernel

Words = tuple[Any, Any, Any, Any]
_LOG_2 = np.log(2.0)


def generator(seed: int, *key: int) -> np.random.Generator:
    """The stream that `key` names under `seed`, whichever worker asks for it and when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def stream(rng: np.random.Generator) -> Ints:
    """State for `uniform`."""
    return apart(rng.integers(1, 2**64, size=4, dtype=np.uint64))


@inline
def words_of(state: Ints) -> Words:
    return state[0], state[1], state[2], state[3]


@inline
def keep(state: Ints, words: Words) -> None:
    state[0], state[1], state[2], state[3] = words


@inline
def next_uniform(words: Words) -> tuple[float, Words]:
    """A draw from [0, 1) by Blackman and Vigna's xoshiro256+, and the state after it."""
    a, b, c, d = words
    level = float(np.int64((a + d) >> np.uint64(11))) * 2.0**-53
    c ^= a
    d ^= b
    turned = (d << np.uint64(45)) | (d >> np.uint64(19))
    return level, (a ^ d, b ^ c, c ^ (b << np.uint64(17)), turned)


@inline
def uniform(state: Ints) -> float:
    level, words = next_uniform(words_of(state))
    keep(state, words)
    return level


@inline
def below(state: Ints, count: int) -> int:
    """A uniform draw from 0 to `count` - 1."""
    return int(uniform(state) * count)


@inline
def is_under(level: float, log_chance: float) -> bool:
    """Whether a uniform `level` is under e^x.

    A number's bits, read as an integer, give its logarithm to within 0.06. That nearly always
    settles it.
    """
    rough = float(np.float64(level).view(np.int64) - (1023 << 52)) * (_LOG_2 * 2.0**-52)
    if abs(log_chance - (rough + 0.03)) > 0.031:
        return rough < log_chance
    return np.log(level) < log_chance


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
def look_up(table: Alias, level: float) -> int:
    """The draw that a uniform `level` stands for. A branch here would be mispredicted."""
    spot = level * len(table.keep)
    index = int(spot)
    is_other = spot - index >= table.keep[np.uint64(index)]
    return table.choices[np.uint64(index), np.uint64(is_other)]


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
