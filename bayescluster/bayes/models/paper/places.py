"""The distinct places among the zones' probabilities."""

from collections.abc import Iterator

import numpy as np

from bayescluster.bayes.models.model import Place
from bayescluster.compute.arrays import Flags, Floats
from bayescluster.zones.zones import Orders


def places(orders: Orders, sides: dict[str, Floats], least: float) -> Iterator[Place]:
    """Take the most probable area as an anchor, and the areas more often with it than not.

    No two zones that hold the anchor can stand together, so their probabilities add up to that of
    the place. Those zones, and any that lie mostly in a listed place, then leave the search.
    """
    listed: Flags = np.zeros(len(orders.keys), dtype=bool)
    maps = {direction: orders.spread(weights) for direction, weights in sides.items()}
    sizes = orders.sizes()
    while not listed.all():
        direction = max(maps, key=lambda side: maps[side][~listed].max())
        anchor = int(np.argmax(np.where(listed, -1, maps[direction])))
        probability = maps[direction][anchor]
        if probability < least:
            return
        holds = orders.totals(np.arange(len(listed)) == anchor) > 0
        weights = sides[direction] * holds
        together = np.where(listed, 0, orders.spread(weights))
        areas = np.argsort(-together, kind="stable")[: (together >= probability / 2).sum()]
        yield Place(direction, anchor, min(float(probability), 1.0), areas, weights)
        listed[areas] = True
        place = np.isin(np.arange(len(listed)), areas)
        sides[direction] = sides[direction] * ~(holds | (2 * orders.totals(place) > sizes))
        maps[direction] = orders.spread(sides[direction])
