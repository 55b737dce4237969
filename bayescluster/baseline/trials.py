"""The people at risk in a binomial model."""

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, ratio
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.region.strata import Strata

_POISSON = "use the Poisson family (--family poisson)"


def trials_of(counts: Counts) -> tuple[Strata, Floats]:
    """Cases by cell and stratum, and the people among whom they arose. No strata count as one."""
    if counts.population is None:
        raise InputError(
            "The binomial family needs a population (--population): cases plus non-cases. "
            f"Name that column, or {_POISSON}."
        )
    strata, people = counts.strata, counts.population.ravel()
    if strata is None or strata.population is None:
        cells = np.arange(len(people))
        strata = Strata([""], cells, np.zeros_like(cells), counts.cases.ravel(), people)
    else:
        people = strata.population

    def named(entries: Flags) -> str:
        where = counts.name_cells(np.bincount(strata.cell, entries, counts.cases.size) > 0)
        return where if len(strata.names) == 1 else f"a stratum of {where}"

    if (over := strata.cases > people).any():
        raise InputError(
            f"There are more cases than people for {named(over)}, which the binomial family "
            f"cannot hold. Correct the population column, or {_POISSON}."
        )
    if (broken := people % 1 != 0).any():
        raise InputError(
            f"The population is not a whole number for {named(broken)}. "
            f"Round it for the binomial family, or {_POISSON}."
        )
    return strata, people


def stratum_rates(strata: Strata, people: Floats) -> Floats:
    """By entry: the share of its stratum's people, in all cells, who are cases."""
    cases, totals = (np.bincount(strata.stratum, values) for values in (strata.cases, people))
    return ratio(cases, totals, 0)[strata.stratum]


def unused_expected(counts: Counts) -> list[str]:
    """A warning where the expected counts say something that the population does not."""
    if counts.population is None or counts.basis != "given" or counts.strata is not None:
        return []
    flat = counts.population * ratio(counts.expected.sum(), counts.population.sum(), 0)
    if np.allclose(counts.expected, flat, rtol=0.01, atol=0.01):
        return []
    return [
        "The binomial family compares cases with the population, so the expected counts, and "
        "whatever they adjust for, are not used. Give the data by stratum (--strata), or "
        f"{_POISSON}."
    ]
