"""Quadrature with even steps in a coordinate whose unit is the width of the likelihood.

The trapezoid rule is then exact to about exp(-2 pi^2 / step^2), whatever the size of the counts.
"""

import numpy as np

from bayescluster.compute.arrays import Floats, Ints


class Axis:
    """Nodes 0, 1, ... along `positions`, at the given density of nodes."""

    def __init__(self, positions: Floats, density: Floats) -> None:
        steps = np.diff(positions) * (density[1:] + density[:-1]) / 2
        self._positions, self._count = positions, np.append(0, np.cumsum(steps))

    def __len__(self) -> int:
        return max(1, int(self._count[-1] + 0.49))

    def at(self, node: Ints | float) -> Floats:
        return np.interp(np.add(node, 0.5), self._count, self._positions)

    def width(self, node: Ints | int) -> Floats:
        return (self.at(np.add(node, 0.01)) - self.at(np.subtract(node, 0.01))) / 0.02

    def nearest(self, position: float) -> int:
        return min(len(self) - 1, int(np.interp(position, self._positions, self._count)))
