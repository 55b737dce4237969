"""From the zones' probabilities to decisions: distinct places, and areas to flag."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescluster.bayes.models.paper.intervals import mixture_summary
from bayescluster.bayes.models.paper.risk import ZoneRisks
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders

_COLUMNS = ["direction", "centre", "size", "probability", "cases", "expected"]
_COLUMNS += ["relative_risk", "risk_lower", "risk_upper", "areas"]


class Place(NamedTuple):
    direction: str
    anchor: int
    probability: float
    areas: Ints
    weights: Floats
    """Of the zones that make it up."""


def false_discovery_rates(probabilities: Floats) -> Floats:
    """For each area, the expected share of false flags among it and all at least as probable."""
    doubts = np.sort(1 - probabilities)
    count = np.searchsorted(doubts, 1 - probabilities, side="right")
    return np.cumsum(doubts)[count - 1] / count


def places_table(
    counts: Counts, orders: Orders, risks: ZoneRisks, zone_p: Floats, least: float, level: float
) -> pd.DataFrame:
    rows: list[list[Any]] = []
    sides = {"high": zone_p * risks.high, "low": zone_p * risks.low}
    for direction, anchor, probability, areas, weights in places(orders, sides, least):
        totals = [counts.cases[areas].sum(), counts.expected[areas].sum()]
        risk = mixture_summary(risks.shape, risks.rate, weights, level)
        names = counts.ids[np.sort(areas) if counts.is_series else areas].tolist()
        rows.append([direction, counts.ids[anchor], len(areas), probability, *totals, *risk, names])
    index = pd.RangeIndex(1, len(rows) + 1, name="cluster")
    table = pd.DataFrame(rows, columns=_COLUMNS, index=index)
    if counts.is_series:
        table.insert(3, "start", [names[0] for names in table["areas"]])
        table.insert(4, "end", [names[-1] for names in table["areas"]])
    return table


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
