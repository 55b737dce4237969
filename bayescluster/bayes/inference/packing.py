"""A quick guess at the posterior: heavy zones that fit together."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayescluster.bayes.inference.state import NO_ZONE, Configuration, add_free, exchange
from bayescluster.compute.arrays import Floats, Ints, log
from bayescluster.compute.jit import inline, kernel
from bayescluster.zones.conflict import Conflicts, cut_orders, first_zone, halo_span

_LIGHTEST = -5.0
_FREE, _SHARED = -1, -2
_PASSES, _STRONG = 6, 6.0
_SIZE_POWERS = (0, 0.5, 1)
"""Zones are offered by log weight over this power of size: several small ones may beat a large."""


class Packing(NamedTuple):
    zones: Ints
    """Heaviest first."""
    log_total: float
    """Roughly, the log weight of all non-empty configurations."""


class _Rivals(NamedTuple):
    """By slot, of the zones that only it blocks; last, of those that nothing blocks."""

    best: Ints
    scale: Floats
    sums: Floats


def pack(zones: Conflicts, log_weight: Floats, known: Iterable[Ints] = ()) -> Packing:
    """The best of a few greedy packings and of the `known` configurations, each improved."""
    heavy = np.flatnonzero(log_weight >= min(_LIGHTEST, log_weight.max()))
    heavy = heavy[np.argsort(-log_weight[heavy], kind="stable")]
    sure = heavy[log_weight[heavy] > 0]
    sizes = sure - zones.offsets[zones.order_of[sure]] + 1
    offers = [
        sure[np.argsort(-log_weight[sure] / sizes**power, kind="stable")]
        for power in _SIZE_POWERS[: None if log_weight[heavy[0]] > _STRONG else 1]
    ]
    found = (_improved(zones, log_weight, offer, heavy) for offer in [*offers, *known])
    return max(found, key=lambda packing: packing.log_total)


def _improved(zones: Conflicts, log_weight: Floats, offered: Ints, fillers: Ints) -> Packing:
    """Each zone then stands for all that only it blocks, and those are taken as independent."""
    areas = len(zones.entry_offsets) - 1
    slots, blocked = np.full(areas + 1, NO_ZONE, dtype=np.int32), np.zeros(areas, dtype=np.int32)
    now = Configuration(slots, np.zeros(1, dtype=np.int64), blocked)
    rivals = _Rivals(np.empty(areas + 1, dtype=np.int64), *np.empty((2, areas + 1)))
    owner = np.empty(areas, dtype=np.int64)
    add_free(zones, now, offered.astype(np.int64))
    for _ in range(_PASSES):
        _find_rivals(zones, log_weight, now, owner, rivals, False)
        if not _take_best(zones, now, rivals):
            break
    add_free(zones, now, fillers)
    _find_rivals(zones, log_weight, now, owner, rivals, True)
    packed, count = slots[: now.filled[0]], now.filled[0] + 1
    total = log_some(rivals.scale[:count] + log(rivals.sums[:count]))
    return Packing(packed[np.argsort(-log_weight[packed], kind="stable")], total)


def rough_chances(zones: Conflicts, log_weight: Floats, packed: Ints) -> Floats:
    """Each zone's weight against that of the packed zones that it would displace."""
    odds, entries = log_weight.copy(), np.arange(len(log_weight))
    for zone in packed[log_weight[packed] > 0].tolist():
        stops = zones.offsets[1:].astype(np.int32)
        cut_orders(zones, zone, stops)
        odds -= log_weight[zone] * (entries >= stops[zones.order_of])
    return np.exp(np.minimum(odds, 0))


def log_some(log_weights: Floats) -> float:
    """The log weight of all non-empty sets of independent items."""
    whole = np.logaddexp(0, log_weights).sum()
    return float(whole + np.log(-np.expm1(-whole)) if whole > 1e-12 else logsumexp(log_weights))


@kernel
def _take_best(zones: Conflicts, now: Configuration, rivals: _Rivals) -> bool:
    changed = False
    for slot in range(now.filled[0]):
        if rivals.best[slot] != now.slots[slot]:
            changed |= exchange(zones, now, slot, rivals.best[slot])
    return changed


@inline
def _find_owners(zones: Conflicts, now: Configuration, owner: Ints) -> None:
    for area in range(len(owner)):
        owner[area] = _FREE
    for slot in range(now.filled[0]):
        zone = now.slots[slot]
        for at in halo_span(zones, first_zone(zones, zone), zone + 1):
            owner[zones.halo[at]] = slot if owner[zones.halo[at]] == _FREE else _SHARED


@kernel
def _find_rivals(
    zones: Conflicts,
    log_weight: Floats,
    now: Configuration,
    owner: Ints,
    rivals: _Rivals,
    with_sums: bool,
) -> None:
    count = now.filled[0]
    _find_owners(zones, now, owner)
    for slot in range(count + 1):
        rivals.best[slot], rivals.sums[slot] = now.slots[slot], 0.0
        rivals.scale[slot] = log_weight[now.slots[slot]] if slot < count else -1e300
    for order in range(len(zones.offsets) - 1):
        slot = count
        for zone in range(zones.offsets[order], zones.offsets[order + 1]):
            other = owner[zones.members[zone]]
            if other == _SHARED or (other != _FREE and slot not in (count, other)):
                break
            slot = slot if other == _FREE else other
            rise = log_weight[zone] - rivals.scale[slot]
            if rise > 0:
                rivals.best[slot], rivals.scale[slot] = zone, log_weight[zone]
                rivals.sums[slot] = rivals.sums[slot] * np.exp(-rise) + 1
            elif with_sums and rise > -16:
                rivals.sums[slot] += np.exp(rise)
