"""The prior of a cluster's risk theta, on nodes fine enough for the counts at hand."""

from typing import NamedTuple

import numpy as np

from bayescluster.bayes.models.adaptive.axes import Axis
from bayescluster.bayes.models.adaptive.likelihood import Background, Cells
from bayescluster.compute.arrays import Floats, log
from bayescluster.zones.zones import Orders

_MEDIAN, _SPREAD = 0.6, 0.8
"""log theta is +u or -u, and u is log-normal."""
_STEP = 1.5
"""Between nodes, in standard deviations of the narrowest likelihood that can peak there."""
_LANES = 8
_LEVEL_STEP, _DISPERSION_STEP = 0.1, 0.2
"""In logs."""
_MOST_ENTRIES = 30_000_000
"""In a table of cells by nodes."""
_LOG_U = np.linspace(np.log(1e-5), np.log(16), 720)
SIGNS = {"both": (1, -1), "high": (1,), "low": (-1,)}


class Nodes(NamedTuple):
    log_risk: Floats
    weight: Floats
    width: Floats
    """In log risk."""
    coarseness: float
    """Above 1 if memory allowed fewer nodes than the counts need."""


class Effects:
    def __init__(
        self, cells: Cells, orders: Orders, longest: int, direction: str, ease: float = 1
    ) -> None:
        """`longest` is the most periods in a cluster. `ease` widens the steps."""
        self.signs, self._orders, self._longest = SIGNS[direction], orders, longest
        self._direction, self._ease = direction, ease
        self._cells, self._counts = cells, cells.middle
        self._made: dict[Background, Nodes] = {}
        known = cells.expected > 0
        ratios = self._counts[known] / cells.expected[known]
        rising = np.argsort(ratios, kind="stable")
        self._ratios = ratios[rising]
        self._sorted = self._counts[known][rising], cells.expected[known][rising]

    def within(self, orders: Orders) -> "Effects":
        return Effects(self._cells, orders, self._longest, self._direction, self._ease)

    def eased(self, ease: float) -> "Effects":
        return Effects(self._cells, self._orders, self._longest, self._direction, ease)

    def nodes(self, at: Background) -> Nodes:
        """Close backgrounds share theirs. Less scatter can only ask for finer ones."""
        level = np.exp(np.round(np.log(at.level) / _LEVEL_STEP) * _LEVEL_STEP)
        dispersion = np.exp(np.floor(log(at.dispersion) / _DISPERSION_STEP) * _DISPERSION_STEP)
        if (at := Background(float(level), float(dispersion))) not in self._made:
            self._made[at] = self._nodes(at)
        return self._made[at]

    def _nodes(self, at: Background) -> Nodes:
        axes = [self._axis(at, sign) for sign in self.signs]
        wanted = sum(len(Axis(*axis)) for axis in axes)
        room = _MOST_ENTRIES / max(self._counts.size, np.diff(self._orders.offsets).max())
        coarseness, parts = max(1.0, wanted / max(room, 48)), []
        for sign, (positions, density) in zip(self.signs, axes, strict=True):
            axis = Axis(positions, density / coarseness)
            log_u, width = axis.at(np.arange(len(axis))), axis.width(np.arange(len(axis)))
            density = np.exp(-(((log_u - np.log(_MEDIAN)) / _SPREAD) ** 2) / 2) / _SPREAD
            weight = density * width / np.sqrt(2 * np.pi) / len(self.signs)
            parts.append([sign * np.exp(log_u), weight, np.exp(log_u) * width])
        # Weightless copies of a node fill the processor's last vector.
        spare = -sum(len(part[0]) for part in parts) % _LANES
        log_risk, weight, width = np.pad(np.hstack(parts), ((0, 0), (0, spare)), mode="edge")
        weight[len(weight) - spare :] = 0
        return Nodes(log_risk, weight, width, coarseness)

    def _axis(self, at: Background, sign: int) -> tuple[Floats, Floats]:
        """In log u. The prior is negligible below 0.02, unless the counts are very large."""
        u = np.exp(_LOG_U)
        information = self._information(at, sign, at.level * np.exp(sign * u))
        kept = u >= min(0.02, 0.3 / np.sqrt(information[0] + 1))
        if sign > 0:  # every likelihood falls beyond the largest ratio
            kept &= u <= max(5, 2 + np.log1p(self._ratios[-1] / at.level))
        floor = np.where(u < 0.1, 1.4, np.minimum(1.4 + 0.8 * np.log(10 * u), 3.3))
        return _LOG_U[kept], np.hypot(floor, u * np.sqrt(information) / (_STEP * self._ease))[kept]

    def _information(self, at: Background, sign: int, risks: Floats) -> Floats:
        """A bound on that about log theta in any cluster whose likelihood peaks near each risk.

        It is the lesser of what the largest zone holds, and what all the cells hold that could
        average that risk.
        """
        variance, (counts, expected) = at.dispersion**2, (v[::-sign] for v in self._sorted)
        average = np.cumsum(counts) / np.cumsum(expected)
        reach = np.searchsorted(-sign * average, -sign * risks * np.exp(-sign * 0.15), side="right")
        last = np.clip(reach - 1, 0, len(counts) - 1)
        means = np.maximum(counts, at.level * expected) if sign > 0 else at.level * expected
        able = np.cumsum(means / (1 + variance * means))[last]
        if sign < 0:
            able = np.minimum(able, risks * np.cumsum(expected)[last])
        means = np.maximum(self._counts * (sign > 0), at.level * self._cells.expected)
        running = np.cumsum(np.pad(means / (1 + variance * means), ((0, 0), (1, 0))), axis=1)
        by_area = (running[:, self._longest :] - running[:, : -self._longest]).max(axis=1)
        largest = np.add.reduceat(by_area[self._orders.members], self._orders.offsets[:-1]).max()
        # A smooth bound: an abrupt change of step would cost the rule its accuracy.
        bound = np.pad(np.log1p(np.minimum(able, largest)), 20, mode="edge")
        raised = np.lib.stride_tricks.sliding_window_view(bound, 21).max(axis=1)
        return np.expm1(np.convolve(raised, np.hanning(21) / 10, mode="valid"))
