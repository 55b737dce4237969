"""A baseline model with its fit, as the scans compute on it."""

from typing import NamedTuple

import numpy as np

from bayescluster.baseline.design import Design
from bayescluster.baseline.families import Fit, Glm
from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts


class Solution(NamedTuple):
    counts: Counts
    used: Flags
    """The cells that were fitted. The model has a row for each."""
    designs: list[Design]
    glm: Glm
    cases: Floats
    fit: Fit

    def expected(self) -> Floats:
        """By area and period."""
        cells = np.zeros(len(self.used))
        cells[self.used] = self.fit.fitted
        return cells.reshape(self.counts.cases.shape)


def solve(counts: Counts, used: Flags, designs: list[Design], glm: Glm) -> Solution:
    cases = counts.cases.ravel()[used]
    if not cases.any():
        raise InputError(
            "There are no cases at all, so no baseline can be fitted. Check the cases column."
        )
    solution = Solution(counts, used, designs, glm, cases, glm.fit(cases))
    _check_convergence(solution)
    return solution


def _check_convergence(solution: Solution) -> None:
    counts, used, _, glm, cases, fit = solution
    flat = np.exp(glm.offset) if glm.trials is None else glm.trials
    floor = 1e-7 * flat * min(1, cases.sum() / flat.sum())
    extreme = np.zeros(len(used), dtype=bool)
    extreme[used] = (fit.mean < floor) | (glm.trials is not None and glm.trials - fit.mean < floor)
    information = fit.optimum.information[: glm.basis.shape[1], : glm.basis.shape[1]]
    if fit.optimum.converged and not (extreme.any() and np.linalg.eigvalsh(information)[0] < 1e-5):
        return
    where = f" The fitted risk runs off for {counts.name_cells(extreme)}." if extreme.any() else ""
    raise InputError(
        f"The baseline does not converge.{where} A covariate or category probably separates "
        "the areas with no cases from the rest: merge categories, drop it, or use a simpler "
        "family."
    )
