"""The baseline model: what is expected without any cluster."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from bayescluster.baseline.design import design_of, groups_of
from bayescluster.baseline.families import Glm
from bayescluster.baseline.options import BaselineOptions
from bayescluster.baseline.ranges import within
from bayescluster.baseline.solution import Solution, solve
from bayescluster.baseline.trials import stratum_rates, trials_of, unused_expected
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import InputError, warn
from bayescluster.options import with_keywords
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region, counts_of


@partial(with_keywords, kind=BaselineOptions)
def fit_baseline(region: Region, *, options: BaselineOptions) -> "Baseline":
    """Fit the cases on covariates, with the log of the expected counts as offset.

    A count that is known only as a range has the probability of that range as its likelihood.

    Parameters
    ----------
    covariates
        A formula such as "age + C(district)", or a list of column names. Besides its columns, a
        region offers `id`, `period`, `trend`, `year`, `month` and `weekday`.
    family
        "poisson", "binomial" (of the population, within strata), "quasipoisson", "negbin" or "zip".
    zero_covariates
        For "zip": the covariates of the chance of a structural zero.
    group
        For "poisson": a column whose groups get a random intercept, or "id" for one by area.
    """
    baseline = baseline_of(counts_of(region), options)
    warn(baseline.warnings)
    return baseline


def baseline_of(counts: Counts, options: BaselineOptions) -> "Baseline":
    counts.require_population()
    if counts.ranges is not None and (options.family != "poisson" or options.group is not None):
        raise InputError(
            "Some counts are known only as a range, which only the plain Poisson baseline can "
            "fit. Use it (--family poisson), without a group."
        )
    if options.family == "binomial":
        cells, cases, offset, trials = _binomial_rows(counts)
    else:
        cells, trials = np.flatnonzero(counts.expected), None
        cases, offset = counts.cases.ravel()[cells], np.log(counts.expected.ravel()[cells])
    designs = [design_of(counts, options.covariates, cells, "covariates")]
    if options.family == "zip":
        designs.append(design_of(counts, options.zero_covariates, cells, "zero_covariates"))
    glm = Glm(
        options.family,
        designs[0].basis,
        offset,
        trials=trials,
        zero_basis=designs[1].basis if len(designs) > 1 else None,
        groups=None if options.group is None else groups_of(counts, options.group, cells),
        ranges=None if counts.ranges is None else counts.ranges.reshape(2, -1)[:, cells],
    )
    return Baseline(solve(counts, cells, cases, designs, glm), options)


def _binomial_rows(counts: Counts) -> tuple[Ints, Floats, Floats, Floats]:
    """Cells, cases, offsets and people. With strata the offset is the logit of each one's rate."""
    strata, people = trials_of(counts)
    rates = stratum_rates(strata, people) if len(strata.names) > 1 else np.full(len(people), 0.5)
    rows = (people > 0) & (rates > 0) & (rates < 1)
    if strata.cases.any() and not rows.any():
        raise InputError(
            "In every stratum all are cases or none is, so there is nothing to compare. Use "
            "fewer strata."
        )
    return strata.cell[rows], strata.cases[rows], special.logit(rates[rows]), people[rows]


class Baseline:
    """A fitted baseline. Pass it to `glm_scan`, or to `Region.with_expected`."""

    def __init__(self, solution: Solution, options: BaselineOptions) -> None:
        self.solution, self.settings = solution, options.model()
        self._glm, self._fit, self._cases = solution.glm, solution.fit, solution.cases

    def __repr__(self) -> str:
        table = self.coefficients.to_string(float_format="{:.5g}".format)
        figures = f"log likelihood {self.log_likelihood:.2f}, dispersion {self.dispersion:.3g}"
        return f"Baseline ({self._glm.family}): {figures}\n{table}"

    @property
    def fitted(self) -> pd.Series:
        """The mean count of each cell, over any structural zeros or random intercepts."""
        counts, fitted = self.solution.counts, self.solution.expected()
        return pd.Series(fitted.ravel(), index=counts.cells, name="expected")

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimates with Wald tests; then `theta` or `group_sd` where the family has one."""
        fit, names, rows = self._fit, list[str](), []
        point, information = fit.optimum.point, fit.optimum.information
        free = len(point) - int(self._glm.groups is not None and fit.variance == 0)
        scales, axes = np.linalg.eigh(information[:free, :free])
        root = axes * np.sqrt(fit.scale / np.maximum(scales, 1e-300))
        for prefix, design in zip(("", "zero: "), self.solution.designs, strict=False):
            part = slice(len(names), len(names) + len(design.names))
            back = np.linalg.inv(design.triangle)
            names += [prefix + name for name in design.names]
            rows += [
                *zip(back @ point[part], np.linalg.norm(back @ root[part], axis=1), strict=True)
            ]
        estimate, error = np.array(rows).T
        z = estimate / np.maximum(error, 1e-300)
        tail = special.ndtr(-np.abs(z))
        if self._glm.family == "quasipoisson":
            tail = special.stdtr(len(self._cases) - len(names), -np.abs(z))
        values = np.column_stack([estimate, error, z, 2 * tail])
        index = pd.Index(names, name="term")
        table = pd.DataFrame(values, index, ["estimate", "std_error", "z", "p_value"])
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
        cases = self._cases
        if (ranges := self._glm.ranges) is not None:  # a count at the expected squared distance
            given = within(ranges[0], ranges[1], np.log(mean))
            cases = mean + np.sqrt((given.mean - mean) ** 2 + given.variance)
        return self._glm.dispersion(cases, mean, mean * (1 + extra * mean))

    def overdispersion(self) -> pd.DataFrame:
        """Dean's (1992) score tests P_B and P'_B of the Poisson model with these covariates."""
        glm = self._glm
        self.solution.counts.require_known()
        if glm.trials is not None:
            raise InputError(
                "Dean's tests are for Poisson counts. For the binomial family see `dispersion`."
            )
        is_plain = glm.family == "poisson" and glm.groups is None
        fit = self._fit if is_plain else Glm("poisson", glm.basis, glm.offset).fit(self._cases)
        mean = fit.mean
        leverage = (np.linalg.qr(glm.basis * np.sqrt(mean)[:, None])[0] ** 2).sum(axis=1)
        excess = ((self._cases - mean) ** 2 - self._cases).sum()
        statistic = (excess + np.array([0, leverage @ mean])) / np.sqrt(2 * mean @ mean)
        index = pd.Index(["P_B", "P'_B"], name="test")
        table = np.column_stack([statistic, special.ndtr(-statistic)])
        return pd.DataFrame(table, index, ["statistic", "p_value"])

    @property
    def warnings(self) -> list[str]:
        fit, glm = self._fit, self._glm
        plain = "Use that instead" + (
            " (--family poisson)." if not self.settings["zero_covariates"] else "."
        )
        needless = {
            ("extra variation", plain): glm.family == "negbin" and np.isinf(fit.size),
            ("extra zeros", plain): glm.family == "zip" and np.max(fit.zero_odds) < 1e-6,
            ("variation between groups", "Leave out the group."): glm.groups is not None
            and fit.variance == 0,
        }
        notes = [
            f"The baseline finds no {what}, so it is the plain Poisson model. {remedy}"
            for (what, remedy), applies in needless.items()
            if applies
        ]
        return notes + unused_expected(self.solution.counts) * (glm.trials is not None)
