"""Each centre's areas in order of distance, as far as the caps allow."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bayescluster.compute.arrays import Floats, Ints
from bayescluster.compute.threads import checkpoint

_BLOCK_ENTRIES = 1_000_000
ROUNDING = 1 + 1e-10
"""A zone exactly at its cap is allowed, however the sum was rounded."""


class Caps(NamedTuple):
    sizes: Floats
    size: float
    areas: int
    radius: float


def nearest(points: Floats, centres: Floats, own: Ints, caps: Caps) -> list[Ints]:
    """An order for each centre. Its `own` area (or -1) comes first; other ties go by position.

    A spatial index is asked for the nearest k areas, and again for twice as many around the
    centres whose order may go on.
    """
    tree = KDTree(points)
    tolerance = 1e-11 * np.ptp(points, axis=0).max() + 4 * np.spacing(np.abs(points).max())
    typical = len(points) * min(1.0, caps.size / max(caps.sizes.sum(), caps.size))
    count = int(min(1.2 * typical, caps.areas, len(points) if np.isinf(caps.radius) else 32)) + 8
    orders: list[Ints] = [np.empty(0, dtype=np.int32)] * len(centres)
    pending = np.arange(len(centres))
    while len(pending):
        count = min(count, len(points))
        unfinished = []
        for block in np.array_split(pending, -(-len(pending) * count // _BLOCK_ENTRIES)):
            checkpoint()
            distance, area = tree.query(centres[block], k=range(1, count + 1))
            ring = np.cumsum(np.diff(distance, prepend=0, axis=1) > tolerance, axis=1)
            tied = np.flatnonzero(ring[:, -1] - ring[:, 0] < count - 1)
            rank = ring[tied] * (len(points) + 1) + (area[tied] + 1) * (
                area[tied] != own[block[tied], None]
            )
            area[tied] = np.take_along_axis(area[tied], np.argsort(rank, axis=1), axis=1)
            fits = np.cumsum(caps.sizes[area], axis=1) <= caps.size * ROUNDING
            length = np.minimum(
                (fits & (distance <= caps.radius * ROUNDING)).sum(axis=1), caps.areas
            )
            first_out = ring[np.arange(len(block)), np.minimum(length, count - 1)]
            settled = (first_out < ring[:, -1]) | (count == len(points))
            for row in np.flatnonzero(settled):
                orders[block[row]] = area[row, : length[row]].astype(np.int32)
            unfinished.append(block[~settled])
        pending, count = np.concatenate(unfinished), 2 * count
    return orders
