"""Warnings of the usual blunders, in data that can be read all the same."""

import re

import numpy as np
import pandas as pd
import shapely

from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import listing
from bayescluster.reading.grids import fold
from bayescluster.reading.log import Log, advice
from bayescluster.reading.table import Column
from bayescluster.region.coordinates import Axes
from bayescluster.region.counts import Counts
from bayescluster.region.geography import Geography

_RATE = re.compile(
    r"(?<![a-z])(rates?|taxa|tasa|taux|smr|sir|pct)(?![a-z])|per.?10|percent|%|inzidenz"
)


def note_rates(counts: Counts, column: Column, log: Log) -> None:
    cases, people, sign = counts.cases, counts.population, ""
    if counts.ranges is not None:
        cases = counts.ranges[0]
    some = cases.ravel()[:: cases.size // 10_000 + 1]
    are_fractions = np.mean(some % 1 != 0) > 0.5
    if people is not None and (more := (cases > people) & (people > 0)).any():
        sign = f"it has more cases than people for {counts.name_cells(more)}"
    elif _RATE.search(fold(column)):
        sign = "its name says so"
    elif people is not None and are_fractions and (used := (cases > 0) & (people > 0)).sum() >= 8:
        size, count = np.log(people[used]), np.log(cases[used])
        if size.std() > 0.5 and np.polyfit(size, count, 1)[0] < 0.3:
            sign = "its values are fractions that do not grow with the population"
    if sign:
        log.note(
            f"Column {column!r} looks like rates, not counts: {sign}. The methods need numbers of "
            "cases; name their column with cases (--cases)."
        )


def note_running_totals(counts: Counts, log: Log) -> None:
    cases = counts.cases.T if counts.is_series else counts.cases
    earlier, later = cases[:, :-1], cases[:, 1:]
    rises, falls = np.count_nonzero(later > earlier), np.count_nonzero(later < earlier)
    if later.shape[1] > 1 and rises >= 8 and falls <= rises / 15:
        how = (
            "No count ever falls"
            if not falls
            else f"Counts rise {rises:,} times and fall {falls:,}"
        )
        log.note(
            f"{how} from one period to the next. If they are running totals, take their "
            "differences with cumulative (--cumulative)."
        )


def note_far_points(
    geography: Geography, keys: list[str], id: Column, log: Log, *, may_drop: bool
) -> None:
    """A point at 0, 0 need not be as far as another to be suspect: it stands for "unknown"."""
    points = geography.points
    at_zero = (points == 0).all(axis=1)
    if len(points) < 4 or at_zero.mean() > 0.5:
        return
    space = geography.embed(points)
    middle = np.median(space[~at_zero], axis=0)
    distance = np.linalg.norm(space - middle, axis=1)
    reach = np.quantile(distance[~at_zero], 0.9, method="lower")
    flipped = np.linalg.norm(geography.embed(points[:, ::-1]) - middle, axis=1)
    is_flipped = (distance > 5 * reach) & (flipped < 1.5 * reach) & geography.spherical
    is_far = distance > np.where(at_zero, 2.5 if geography.spherical else 5, 25) * reach
    if reach > 0 and (far := is_far | is_flipped).any():
        names = [keys[at] for at in np.flatnonzero(far)]
        cause = "at 0, 0, which often stands for an unknown place, and " * bool(at_zero[far].all())
        flag = (
            advice(where=f"{id}!={','.join(names)}") if id is not None and len(names) <= 6 else ""
        )
        flag = advice(drop_unmatched=True) if cause and geography.spherical and may_drop else flag
        log.note(
            f"The location of {listing(names)} is {cause}far from all the others."
            + " Longitude and latitude seem to be swapped there." * bool(is_flipped.any())
            + f" Correct it, or leave it out {flag}".rstrip()
            + "."
        )


def note_scattered(points: Floats, area: Ints, name: str, log: Log) -> None:
    """The features that share an id are joined, which is wrong if each state has such an id."""
    by_area = pd.DataFrame(points).groupby(area)
    spans = np.hypot(*(by_area.max() - by_area.min()).to_numpy().T)
    if len(spans) >= 3 and np.median(spans) > 0.6 * np.hypot(*np.ptp(points, axis=0)):
        log.note(
            f"Most ids stand for several places of {name} that lie far apart, and these were "
            "joined. If the ids repeat from one state or region to the next, choose one with where "
            "(--where), or add its column to the ids (--id, --map-id)."
        )


def note_swap(geography: Geography, axes: Axes, log: Log) -> None:
    """Going by the columns' names, by the map, or by latitudes where nobody lives."""
    points, sign = geography.points, ""
    if fold(axes.first).startswith("lat") and fold(axes.second).startswith(("lon", "lng")):
        sign = "their names say so"
    elif geography.outlines is not None and _inside(
        points[:, ::-1], geography
    ) > 0.9 > 0.1 > _inside(points, geography):
        sign = "the points lie on the map only if they are exchanged"
    elif np.mean((points[:, 1] < -60) | (points[:, 1] > 80)) > 0.5:
        sign = "most points lie in the Antarctic or the high Arctic"
    if sign and np.abs(points[:, 0]).max() <= 90:
        log.note(
            f"Longitude {axes.first!r} and latitude {axes.second!r} look swapped: {sign}. If so, "
            f"exchange them {advice(lon=axes.second, lat=axes.first)}."
        )


def _inside(points: Floats, geography: Geography) -> float:
    low, high = shapely.total_bounds(geography.outlines).reshape(2, 2)
    return float(((points >= low) & (points <= high)).all(axis=1).mean())
