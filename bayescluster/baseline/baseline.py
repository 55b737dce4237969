"""The baseline model: what is expected without any cluster."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescluster import checks
from bayescluster.baseline.design import Covariates, Design, design_of, groups_of
from bayescluster.baseline.families import FAMILIES, Fit, Glm
from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import InputError, warn
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region, counts_of
from bayescluster.scan.kulldorff.conditional import trials_of


def fit_baseline(
    region: Region,
    *,
    covariates: Covariates = None,
    family: str = "poisson",
    zero_covariates: Covariates = None,
    group: str | None = None,
) -> "Baseline":
    """Fit the cases on covariates, with the log of the expected counts as offset.

    Parameters
    ----------
    covariates
        A formula such as "age + C(district)", or a list of column names. Besides its columns, a
        region offers `id`, `period`, `trend`, `year`, `month` and `weekday`.
    family
        "poisson", "binomial" (of the population; no offset), "quasipoisson", "negbin" or "zip".
    zero_covariates
        For "zip": the covariates of the chance of a structural zero.
    group
        For "poisson": a column whose groups get a random intercept, or "id" for one by area.
    """
    baseline = baseline_of(counts_of(region), covariates, family, zero_covariates, group)
    warn(baseline.warnings)
    return baseline


def baseline_of(
    counts: Counts,
    covariates: Covariates,
    family: str,
    zero_covariates: Covariates,
    group: str | None,
) -> "Baseline":
    checks.choice("family", family, FAMILIES)
    if zero_covariates and family != "zip":
        raise InputError(
            "zero_covariates belong to the family 'zip'. Choose it, or leave them out."
        )
    if group is not None and family != "poisson":
        raise InputError(f"A random intercept (group) needs the family 'poisson', not {family!r}.")
    trials = trials_of(counts).ravel() if family == "binomial" else None
    used = (counts.expected.ravel() if trials is None else trials) > 0
    designs = [design_of(counts, covariates, used, "covariates")]
    if family == "zip":
        designs.append(design_of(counts, zero_covariates, used, "zero_covariates"))
    parts = {
        "offset": np.log(counts.expected.ravel()[used]) if trials is None else np.zeros(used.sum()),
        "trials": None if trials is None else trials[used],
        "groups": None if group is None else groups_of(counts, group, used),
    }
    covariates, zero_covariates = (
        given if given is None or isinstance(given, str) else list(given)
        for given in (covariates, zero_covariates)
    )
    settings = {
        "family": family,
        "covariates": covariates,
        "zero_covariates": zero_covariates,
        "group": group,
    }
    return Baseline(counts, used, designs, parts, settings)


class Baseline:
    """A fitted baseline. Pass it to `glm_scan`, or to `Region.with_expected`."""

    def __init__(
        self,
        counts: Counts,
        used: Flags,
        designs: list[Design],
        parts: dict[str, Any],
        settings: dict[str, Any],
    ) -> None:
        self._counts, self._used, self._designs, self._settings = counts, used, designs, settings
        self._cases = counts.cases.ravel()[used]
        if not self._cases.any():
            raise InputError(
                "There are no cases at all, so no baseline can be fitted. Check the cases column."
            )
        factors = [np.linalg.qr(design.matrix) for design in designs]
        root = np.sqrt(used.sum())
        self._triangles = [triangle / root for _, triangle in factors]
        zero_basis = factors[1][0] * root if len(factors) > 1 else None
        self._glm = Glm(settings["family"], factors[0][0] * root, zero_basis=zero_basis, **parts)
        self._fit: Fit = self._glm.fit(self._cases)
        self._check_convergence()

    def _check_convergence(self) -> None:
        fit, trials = self._fit, self._glm.trials
        flat = np.exp(self._glm.offset) if trials is None else trials
        floor = 1e-7 * flat * min(1, self._cases.sum() / flat.sum())
        extreme = np.zeros(len(self._used), dtype=bool)
        extreme[self._used] = (fit.mean < floor) | (
            trials is not None and trials - fit.mean < floor
        )
        terms = self._glm.basis.shape[1]
        is_flat = (
            fit.optimum.converged
            and np.linalg.eigvalsh(fit.optimum.information[:terms, :terms])[0] < 1e-5
        )
        if fit.optimum.converged and not (is_flat and extreme.any()):
            return
        where = (
            f" The fitted risk runs off for {self._counts.name_cells(extreme)}."
            if extreme.any()
            else ""
        )
        raise InputError(
            f"The baseline does not converge.{where} A covariate or category probably separates "
            "the areas with no cases from the rest: merge categories, drop it, or use a simpler "
            "family."
        )

    def __repr__(self) -> str:
        table = self.coefficients.to_string(float_format="{:.5g}".format)
        figures = f"log likelihood {self.log_likelihood:.2f}, dispersion {self.dispersion:.3g}"
        return f"Baseline ({self._settings['family']}): {figures}\n{table}"

    @property
    def fitted(self) -> pd.Series:
        """The mean count of each cell, over any structural zeros or random intercepts."""
        return pd.Series(
            self._on_cells(self._fit.fitted).ravel(), index=self._counts.cells, name="expected"
        )

    def _on_cells(self, values: Floats) -> Floats:
        cells = np.zeros(len(self._used), dtype=values.dtype)
        cells[self._used] = values
        return cells.reshape(self._counts.cases.shape)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimates with Wald tests; then `theta` or `group_sd` where the family has one."""
        fit, names, rows = self._fit, list[str](), []
        point, information = fit.optimum.point, fit.optimum.information
        free = len(point) - int(self._glm.groups is not None and fit.variance == 0)
        scales, axes = np.linalg.eigh(information[:free, :free])
        root = axes * np.sqrt(fit.scale / np.maximum(scales, 1e-300))
        for prefix, design, triangle in zip(
            ("", "zero: "), self._designs, self._triangles, strict=False
        ):
            part, back = slice(len(names), len(names) + len(design.names)), np.linalg.inv(triangle)
            names += [prefix + name for name in design.names]
            rows += [
                *zip(back @ point[part], np.linalg.norm(back @ root[part], axis=1), strict=True)
            ]
        estimate, error = np.array(rows).T
        z = estimate / np.maximum(error, 1e-300)
        tail = special.ndtr(-np.abs(z))
        if self._glm.family == "quasipoisson":
            tail = special.stdtr(len(self._cases) - len(names), -np.abs(z))
        columns = {"estimate": estimate, "std_error": error, "z": z, "p_value": 2 * tail}
        table = pd.DataFrame(columns, index=pd.Index(names, name="term"))
        if self._glm.family == "negbin":
            table.loc["theta", "estimate"] = fit.size
        if self._glm.groups is not None:
            table.loc["group_sd", "estimate"] = np.sqrt(fit.variance)
        return table

    @property
    def log_likelihood(self) -> float:
        """For "quasipoisson", that of the Poisson fit."""
        cases, trials = self._cases, self._glm.trials
        constant = -special.gammaln(cases + 1)
        if trials is not None:
            constant += special.gammaln(trials + 1) - special.gammaln(trials - cases + 1)
        return float(self._fit.optimum.value + constant.sum())

    @property
    def dispersion(self) -> float:
        """Pearson's chi-square per degree of freedom, under the family's unscaled variance."""
        fit, mean = self._fit, self._fit.fitted
        extra = 1 / fit.size + fit.zero_odds + np.expm1(fit.variance)
        if self._glm.trials is not None:
            extra = -1 / self._glm.trials
        return self._glm.dispersion(self._cases, mean, mean * (1 + extra * mean))

    def overdispersion(self) -> pd.DataFrame:
        """Dean's (1992) score tests P_B and P'_B of the Poisson model with these covariates."""
        glm = self._glm
        if glm.trials is not None:
            raise InputError(
                "Dean's tests are for Poisson counts. For the binomial family see `dispersion`."
            )
        mean = Glm("poisson", glm.basis, glm.offset).fit(self._cases).mean
        leverage = (np.linalg.qr(glm.basis * np.sqrt(mean)[:, None])[0] ** 2).sum(axis=1)
        excess = ((self._cases - mean) ** 2 - self._cases).sum()
        statistic = (excess + np.array([0, leverage @ mean])) / np.sqrt(2 * mean @ mean)
        index = pd.Index(["P_B", "P'_B"], name="test")
        return pd.DataFrame(
            {"statistic": statistic, "p_value": special.ndtr(-statistic)}, index=index
        )

    @property
    def warnings(self) -> list[str]:
        fit, glm = self._fit, self._glm
        needless = {
            "extra variation": glm.family == "negbin" and np.isinf(fit.size),
            "extra zeros": glm.family == "zip" and np.max(fit.zero_odds) < 1e-6,
            "variation between groups": glm.groups is not None and fit.variance == 0,
        }
        return [
            f"The baseline finds no {what}, so it is the plain Poisson model. Use that instead."
            for what, applies in needless.items()
            if applies
        ]
