"""Maximum likelihood by Newton's method.

Every replicate of a Monte Carlo test refits the baseline, so the fit must take well under a
millisecond, which the general routines of statsmodels and scipy do not reach.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayescluster.compute.arrays import Floats

Derivatives = tuple[float, Floats, Floats]
"""The log likelihood, its gradient and its Hessian."""


class Optimum(NamedTuple):
    point: Floats
    value: float
    information: Floats
    converged: bool


def maximise(
    function: Callable[[Floats], Derivatives], start: Floats, last_floor: float = -np.inf
) -> Optimum:
    """Climb from `start`. The last parameter may not go below `last_floor`."""
    point = start
    with np.errstate(all="ignore"):
        value, gradient, hessian = function(point)
        for _ in range(200):
            if not (np.isfinite(value) and np.isfinite(hessian).all()):
                break
            free = len(point) - int(point[-1] <= last_floor and gradient[-1] <= 0)
            scales, axes = np.linalg.eigh(-hessian[:free, :free])
            step = np.zeros(len(point))
            step[:free] = axes @ (gradient[:free] @ axes / np.maximum(np.abs(scales), 1e-14))
            gain = step @ gradient
            if gain < 1e-14 * max(100, abs(value)):
                return Optimum(point, value, -hessian, True)
            step /= max(1, np.abs(step).max() / 5)
            for _ in range(40):
                trial = point + step
                trial[-1] = max(trial[-1], last_floor)
                found = function(trial)
                if found[0] >= value - 1e-7:
                    break
                step /= 2
            else:
                return Optimum(point, value, -hessian, bool(gain < 1e-4))
            point, (value, gradient, hessian) = trial, found
    return Optimum(point, value, -hessian, False)
