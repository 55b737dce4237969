"""What the sampler's kernels work on: the target, and one configuration of zones."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayescluster.compute.arrays import Floats, Ints, log
from bayescluster.compute.jit import inline, kernel
from bayescluster.compute.random import Alias, alias_table
from bayescluster.zones.conflict import Conflicts, block, first_zone, is_clear, tag
from bayescluster.zones.zones import Orders

NO_ZONE = -1
_HEAVIEST = 600.0


class Target(NamedTuple):
    """A configuration weighs the product of its zones' weights, or e^`log_empty` if it is empty."""

    log_prior: Floats
    log_bf: Floats
    log_empty: float
    proposal: Alias
    log_proposal: Floats


def target_of(
    prior: Floats, log_bf: Floats, log_empty: float, orders: Orders | None = None
) -> Target:
    """As in the paper, new zones are proposed uniformly or by their single-zone posterior.

    That posterior dwells on the strongest cluster, and so seldom offers a second. A chain with no
    other moves gives the `orders`, and mostly proposes by weight among the zones of one place.
    """
    log_prior = log(prior)
    single = softmax(log_prior + log_bf)
    proposal = 0.5 / len(prior) + 0.5 * single
    if orders is not None:
        proposal = 0.1 / len(prior) + 0.2 * single + 0.7 * _by_place(orders, log_prior + log_bf)
    return Target(log_prior, log_bf, float(log_empty), alias_table(proposal), np.log(proposal))


def _by_place(orders: Orders, log_weight: Floats) -> Floats:
    """Each zone's weight over 1 plus that of all the zones at its most contested area."""
    log_weight = np.minimum(log_weight, _HEAVIEST)
    contested, lift = np.log1p(orders.spread(np.exp(log_weight))), 2 * _HEAVIEST * orders.order_of
    return softmax(log_weight - (np.maximum.accumulate(contested[orders.members] + lift) - lift))


@inline
def in_scene(target: Target, log_bf: Floats) -> Target:
    return Target(target.log_prior, log_bf, target.log_empty, target.proposal, target.log_proposal)


class Configuration(NamedTuple):
    """The first `filled[0]` slots hold zones; `blocked` is 0 for a free area."""

    slots: Ints
    filled: Ints
    blocked: Ints


@inline
def mark(zones: Conflicts, now: Configuration, zone: int, change: int) -> None:
    """Block a zone's areas (+1) or release them (-1)."""
    if zone != NO_ZONE:
        block(zones, now.blocked, first_zone(zones, zone), zone + 1, change * tag(zones, zone))


@inline
def held(now: Configuration, slot: int) -> int:
    return now.slots[slot] if slot < now.filled[0] else NO_ZONE


@inline
def put(now: Configuration, slot: int, zone: int) -> None:
    """Fill, change or empty a slot. Slot number `filled[0]` is the first empty one."""
    count = now.filled[0]
    if zone != NO_ZONE:
        now.slots[slot] = zone
        now.filled[0] = max(count, slot + 1)
    elif slot < count:
        now.slots[slot] = now.slots[count - 1]
        now.slots[count - 1] = NO_ZONE
        now.filled[0] = count - 1


@inline
def exchange(zones: Conflicts, now: Configuration, slot: int, new: int) -> bool:
    """Put `new` in the slot unless it conflicts with another zone."""
    old = held(now, slot)
    own = 0 if old == NO_ZONE else tag(zones, old)
    if new != NO_ZONE and tag(zones, new) == own:  # one order: only the difference matters
        if not is_clear(zones, now.blocked, old + 1, new + 1, own):
            return False
        block(zones, now.blocked, min(old, new) + 1, max(old, new) + 1, own if new > old else -own)
    elif new == NO_ZONE or is_clear(zones, now.blocked, first_zone(zones, new), new + 1, own):
        mark(zones, now, old, -1)
        mark(zones, now, new, 1)
    else:
        return False
    put(now, slot, new)
    return True


@kernel
def add_free(zones: Conflicts, now: Configuration, offered: Ints) -> None:
    """Add each offered zone that fits. There must be a slot for every one."""
    for zone in offered:
        exchange(zones, now, now.filled[0], zone)
