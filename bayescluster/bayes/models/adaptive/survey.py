"""Finding the backgrounds that matter, given no cluster and given some.

The two can lie far apart: under a large outbreak, the level falls and the scatter vanishes.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayescluster.bayes.inference.packing import Packing, log_some, pack, rough_chances
from bayescluster.bayes.inference.uncapped import UncappedSolver
from bayescluster.bayes.models.adaptive.effects import Effects
from bayescluster.bayes.models.adaptive.factors import Shapes, log_bayes_factors, shapes_of
from bayescluster.bayes.models.adaptive.lattice import Lattice, Point
from bayescluster.bayes.models.adaptive.likelihood import Background, Cells
from bayescluster.compute.arrays import Floats, Ints, log, offsets_of, ranges
from bayescluster.compute.threads import in_order
from bayescluster.zones.conflict import Conflicts

_RIVAL = 12.0
"""In log mass: a peak this far below the best is still looked at."""
_EASES, _TOLERANCE = (3, 2), 0.003


class Scene(NamedTuple):
    log_bf: Floats
    packing: Packing


class Space(NamedTuple):
    """What clusters may be, and their prior."""

    shapes: Shapes
    zones: Conflicts
    prior: Floats


class Survey:
    def __init__(
        self, cells: Cells, space: Space, effects: Effects, lattice: Lattice, workers: int
    ) -> None:
        self.cells, self.space, self.effects, self.lattice = cells, space, effects, lattice
        self._workers, self._log_prior = workers, log(space.prior)
        self.scenes: dict[Point, Scene] = {}
        self._known: list[Ints] = []

    def within(self, solver: UncappedSolver) -> "Survey":
        """Of the same cells, with that solver's zones."""
        shapes = shapes_of(solver.orders, self.space.shapes.windows, self.space.shapes.fill)
        space, effects = (
            Space(shapes, solver.zones, solver.prior),
            self.effects.within(solver.orders),
        )
        return Survey(self.cells, space, effects, self.lattice, self._workers)

    def guesses(self, points: list[Point]) -> list[float]:
        """Roughly, each point's log mass with some cluster."""
        fresh = [point for point in points if point not in self.scenes]
        backgrounds = [self.lattice.background(point) for point in fresh]
        self.scenes.update(
            zip(fresh, in_order(self._scene, backgrounds, self._workers), strict=True)
        )
        return [self.lattice.log_mass(p) + self.scenes[p].packing.log_total for p in points]

    def _scene(self, at: Background) -> Scene:
        log_bf = log_bayes_factors(self.cells, self.space.shapes, self.effects.nodes(at), at)
        return Scene(log_bf, pack(self.space.zones, self._log_prior + log_bf, self._known))

    def learn(self, configurations: Iterable[Ints]) -> None:
        """Try these in every scene too."""
        self._known = [*self._known[-4:], *configurations]
        for point, (log_bf, old) in self.scenes.items():
            new = pack(self.space.zones, self._log_prior + log_bf, self._known)
            self.scenes[point] = Scene(log_bf, max(old, new, key=lambda found: found.log_total))

    @cached_property
    def peaks(self) -> list[Point]:
        """From several starts, take turns to pack the clusters and to refit the background.

        The highest comes first.
        """
        reached: dict[Point, Point] = {}
        for point in self._starts():
            while point not in reached:
                reached[point] = point = self._refitted(point)
        heights = dict(zip(reached, self.guesses(list(reached)), strict=True))
        peaks = [p for p, height in heights.items() if height > max(heights.values()) - _RIVAL]
        self.scenes = {point: self.scenes[point] for point in peaks}
        return sorted(peaks, key=heights.__getitem__, reverse=True)

    def ease(self) -> None:
        """Take the fewest nodes that keep the likely zones' Bayes factors at each peak.

        The usual nodes suit the most informative cylinder that could exist, and few come near it.
        """
        fine, zones = {point: self.scenes[point] for point in self.peaks}, self.space.zones

        def keeps(effects: Effects, point: Point) -> bool:
            (log_bf, packing), at = fine[point], self.lattice.background(point)
            found = log_bayes_factors(self.cells, self.space.shapes, effects.nodes(at), at)
            chances = rough_chances(zones, self._log_prior + log_bf, packing.zones)
            return chances @ np.abs(found - log_bf) <= _TOLERANCE * chances.sum()

        for effects in map(self.effects.eased, _EASES):
            if all(keeps(effects, point) for point in fine):
                self.effects, self.scenes = effects, {}
                return

    def _starts(self) -> list[Point]:
        """Less scatter leaves more to clusters; a high or low level turns their sign."""
        level, dispersion = self.lattice.background(self.lattice.peak_without)
        starts = [Background(level, dispersion), Background(level, dispersion / 3)]
        known = self.cells.expected > 0
        if self.cells.expected.shape[1] == 1:
            ratios = (self.cells.middle[known] + 0.5) / (self.cells.expected[known] + 0.5 / level)
            low, middle, high = np.quantile(ratios, [0.2, 0.5, 0.8], method="nearest")
            starts[1:] = [Background(value, dispersion / 3) for value in (low, middle, high)]
            starts.append(Background(middle, dispersion / 20))
        return [self.lattice.nearest(start) for start in starts]

    def _refitted(self, start: Point) -> Point:
        """The best background for the clusters that are packed at this one."""
        self.guesses([start])
        log_bf, (packed, _) = self.scenes[start]
        packed = packed[: max(1, (self._log_prior[packed] + log_bf[packed] > -2).sum())]
        cells, shapes = self._only(packed)

        def height(point: Point) -> float:
            at = self.lattice.background(point)
            found = log_bayes_factors(cells, shapes, self.effects.nodes(at), at)
            weights = self._log_prior[packed] + found[shapes.offsets[1:] - 1]
            return self.lattice.log_mass(point) + log_some(weights)

        return self.lattice.climb(start, height)

    def _only(self, zones: Ints) -> tuple[Cells, Shapes]:
        """These zones alone, each as a whole order over areas numbered afresh."""
        shapes = self.space.shapes
        orders = self.space.zones.order_of[zones]
        starts, heads = shapes.offsets[orders], shapes.heads[orders]
        areas = shapes.members[ranges(starts, zones - starts + 1)]
        members, offsets = np.arange(len(areas), dtype=np.int32), offsets_of(zones - starts + 1)
        return self.cells.part(areas), shapes._replace(
            members=members, offsets=offsets, heads=heads
        )

    def rough_log_bf(self) -> float:
        """The evidence of any cluster, up to a constant, with no sampling."""
        some = self.lattice.flood(self.peaks, self.guesses, 2)
        none = self.lattice.without_clusters(2)
        return float(logsumexp(list(some.values())) - logsumexp(list(none.values())))
