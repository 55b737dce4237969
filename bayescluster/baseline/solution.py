"""A baseline model with its fit, as the scans compute on it."""

from typing import NamedTuple

import numpy as np

from bayescluster.baseline.design import Design
from bayescluster.baseline.families import Fit, Glm
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts


class Solution(NamedTuple):
    counts: Counts
    cells: Ints
    """The cell of each row of the model, in order. A binomial one has a row for each stratum."""
    designs: list[Design]
    glm: Glm
    cases: Floats
    fit: Fit

    def expected(self) -> Floats:
        """By area and period. Cases in no row are certain: all of their stratum are cases."""
        cases = self.counts.cases.ravel()
        fitted, held = (
            np.bincount(self.cells, v, len(cases)) for v in (self.fit.fitted, self.cases)
        )
        return (fitted + np.round(cases - held, 9)).reshape(self.counts.cases.shape)


def solve(counts: Counts, cells: Ints, cases: Floats, designs: list[Design], glm: Glm) -> Solution:
    if not cases.any():
        raise InputError(
            "There are no cases at all, so no baseline can be fitted. Check the cases column."
        )
    solution = Solution(counts, cells, designs, glm, cases, glm.fit(cases))
    _check_convergence(solution)
    return solution


def _check_convergence(solution: Solution) -> None:
    counts, cells, _, glm, cases, fit = solution
    flat = np.exp(glm.offset) if glm.trials is None else glm.trials
    floor = 1e-7 * flat * min(1, cases.sum() / flat.sum())
    runs_off = (fit.mean < floor) | (glm.trials is not None and glm.trials - fit.mean < floor)
    extreme = np.bincount(cells, runs_off, counts.cases.size) > 0
    information = fit.optimum.information[: glm.basis.shape[1], : glm.basis.shape[1]]
    if fit.optimum.converged and not (extreme.any() and np.linalg.eigvalsh(information)[0] < 1e-5):
        return
    where = f" The fitted risk runs off for {counts.name_cells(extreme)}." if extreme.any() else ""
    raise InputError(
        f"The baseline does not converge.{where} A covariate or category probably separates "
        "the areas with no cases from the rest: merge categories, drop it, or use a simpler "
        "family."
    )
