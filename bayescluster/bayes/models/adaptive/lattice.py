"""A lattice of backgrounds, and the part of it that holds a posterior.

Rows are dispersions; each row has its own levels, since scatter widens the level's likelihood.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from bayescluster.bayes.models.adaptive.axes import Axis
from bayescluster.bayes.models.adaptive.likelihood import Background, Cells, Pooled
from bayescluster.compute.arrays import Floats

Point = tuple[int, int]
"""Row and column."""

_MEAN_DISPERSION = 0.2
_VALLEY = 4.0
"""In log mass: a chain is not trusted to cross a deeper one."""


class Lattice:
    def __init__(self, cells: Cells, dispersion: float | None, step: float) -> None:
        """`step` is in standard deviations of the likelihood."""
        counts, expected = cells.middle.ravel(), cells.expected.ravel()
        self.crude = (counts.sum() or 0.5) / expected.sum()
        self._pooled, self._fixed, self._step = Pooled(cells), dispersion, step
        self._expected, self._times = _in_bins(expected)
        self._rows = self._dispersions(*_in_bins((counts + self.crude * expected) / 2))
        self._columns: dict[int, Axis] = {}
        self._masses: dict[Point, float] = {}

    def _dispersions(self, means: Floats, times: Floats) -> Axis:
        """The likelihood is flat at 0, so there its higher terms set the step."""
        fourth, second = times @ means**2 / 4, times @ np.minimum(means, means**2)
        least = min(0.05, 0.4 * fourth**-0.25, second**-0.5) * self._step
        sigma = least * np.sinh(np.linspace(0, np.arcsinh(30 / least), 2000))
        information = 2 * sigma**2 * ((sigma[:, None] ** 2 + 1 / means) ** -2 @ times)
        floor = 1 / (least**2 + (0.4 * self._step * sigma) ** 2)
        return Axis(sigma, np.sqrt(information / self._step**2 + floor))

    def _dispersion(self, row: int) -> float:
        return float(self._rows.at(row)) if self._fixed is None else self._fixed

    def _levels(self, row: int) -> Axis:
        if row not in self._columns:
            logs = np.log(self.crude) + np.linspace(-16, 8, 481)
            means = np.exp(logs)[:, None] * self._expected
            information = means / (1 + self._dispersion(row) ** 2 * means) @ self._times
            self._columns[row] = Axis(logs, np.sqrt(information + 2) / self._step)
        return self._columns[row]

    def background(self, point: Point) -> Background:
        row, column = point
        return Background(float(np.exp(self._levels(row).at(column))), self._dispersion(row))

    def nearest(self, at: Background) -> Point:
        row = self._rows.nearest(at.dispersion) if self._fixed is None else 0
        return row, self._levels(row).nearest(np.log(at.level))

    def log_mass(self, point: Point) -> float:
        """The prior of the point's cell, times the likelihood without clusters."""
        if point not in self._masses:
            (row, column), at = point, self.background(point)
            prior = np.log(self._levels(row).width(column)) - np.log(at.level / self.crude) ** 2 / 2
            if self._fixed is None:
                width = self._rows.width(row) / _MEAN_DISPERSION
                edge = 1 + width / 24 * (row == 0)  # Euler and Maclaurin's correction
                prior += np.log(width * edge) - at.dispersion / _MEAN_DISPERSION
            self._masses[point] = float(prior) + self._pooled.log_likelihood(at)
        return self._masses[point]

    def neighbours(self, point: Point, reach: int = 1) -> Iterator[Point]:
        row, column = point
        for other in (column - reach, column + reach):
            if 0 <= other < len(self._levels(row)):
                yield row, other
        for other in (row - reach, row + reach) if self._fixed is None else ():
            if 0 <= other < len(self._rows):
                yield other, self._levels(other).nearest(float(self._levels(row).at(column)))

    def climb(self, start: Point, height: Callable[[Point], float]) -> Point:
        """To a local peak, in strides that double while they gain."""
        heights, best, reach = {start: height(start)}, start, 1
        while reach:
            for point in self.neighbours(best, reach):
                if point not in heights:
                    heights[point] = height(point)
            top = max(heights, key=heights.__getitem__)
            best, reach = top, reach // 2 if top == best else 2 * reach
        return best

    def rim(self, heights: Mapping[Point, float], depth: float) -> list[Point]:
        """The points not yet seen beside those within `depth` of the highest."""
        least = max(heights.values()) - depth
        inner = (point for point, height in heights.items() if height >= least)
        return sorted({other for point in inner for other in self.neighbours(point)} - set(heights))

    def flood(
        self,
        starts: Iterable[Point],
        heights_of: Callable[[list[Point]], Iterable[float]],
        depth: float,
    ) -> dict[Point, float]:
        heights: dict[Point, float] = {}
        fresh = sorted(set(starts))
        while fresh:
            heights.update(zip(fresh, heights_of(fresh), strict=True))
            fresh = self.rim(heights, depth)
        return heights

    @cached_property
    def peak_without(self) -> Point:
        return self.climb(self.nearest(Background(self.crude, 0.1)), self.log_mass)

    def without_clusters(self, depth: float) -> dict[Point, float]:
        return self.flood([self.peak_without], lambda points: map(self.log_mass, points), depth)

    def islands(self, heights: Mapping[Point, float], apart: set[Point]) -> list[list[Point]]:
        """The points, split where deep valleys part them. Each island starts with its peak.

        A peak in `apart` keeps its own island, however shallow the valley.
        """
        island_of: dict[Point, list[Point]] = {}
        for point in sorted(heights, key=heights.__getitem__, reverse=True):
            beside = {island_of[p][0] for p in self.neighbours(point) if p in island_of}
            peak, *lesser = sorted(beside, key=heights.__getitem__, reverse=True) or [point]
            island = island_of.get(peak, [])
            joined = [p for p in lesser if heights[p] - heights[point] < _VALLEY and p not in apart]
            for member in [point, *(p for other in joined for p in island_of[other])]:
                island.append(member)
                island_of[member] = island
        return [island for point, island in island_of.items() if point == island[0]]


def _in_bins(values: Floats) -> tuple[Floats, Floats]:
    """Positive values in a few bins: their means and sizes."""
    values = values[values > 0]
    bins = np.unique(np.round(3 * np.log(values)), return_inverse=True)[1]
    sizes = np.bincount(bins)
    return np.bincount(bins, values) / sizes, sizes.astype(float)
