"""The places that the results of a comparison flag as high, and which result flags what."""

from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Flags, Ints
from bayescluster.shown.places import Place, places
from bayescluster.views import ComparisonView, PosteriorView

_MOST_CLUSTERS = 200


class Meeting(NamedTuple):
    """High-risk clusters of any of the results that share areas."""

    letter: str
    name: str
    areas: Ints
    found: dict[str, list[Place]]
    """Of the results that flag it."""
    shared: int
    """The number of areas that all of those flag."""
    probability: dict[str, float]
    """For each posterior, the largest `p_high` among the areas."""


def flagged(view: ComparisonView, name: str) -> list[Place]:
    return [
        place
        for place in places(view.results[name], _MOST_CLUSTERS)
        if place.direction == "high" and place.row.get("probability", 1) >= view.threshold
    ]


def meetings(view: ComparisonView, most: int = 26) -> list[Meeting]:
    """Those that the most results flag come first."""
    found = {name: flagged(view, name) for name in view.results}
    group = np.zeros(len(view.counts), dtype=np.int64)
    for number, place in enumerate((p for listed in found.values() for p in listed), 1):
        touched = np.setdiff1d(group[place.extent.areas], [0])
        group[np.isin(group, touched)] = group[place.extent.areas] = touched.min(initial=number)
    p_high = {
        name: part.areas()["p_high"].to_numpy()
        for name, part in view.results.items()
        if isinstance(part, PosteriorView)
    }
    met = [_meeting(group == number, found, p_high) for number in np.setdiff1d(group, [0])]
    met.sort(key=lambda meeting: -len(meeting.found))
    return [one._replace(letter=chr(ord("A") + at)) for at, one in enumerate(met[:most])]


def _meeting(
    inside: Flags, found: dict[str, list[Place]], p_high: dict[str, np.ndarray]
) -> Meeting:
    here = {name: [p for p in found[name] if inside[p.extent.areas[0]]] for name in found}
    here = {name: listed for name, listed in here.items() if listed}
    sets = [{area for p in listed for area in p.extent.areas} for listed in here.values()]
    chances = {name: float(values[inside].max()) for name, values in p_high.items()}
    name = next(iter(here.values()))[0].name
    return Meeting("", name, np.flatnonzero(inside), here, len(set.intersection(*sets)), chances)
