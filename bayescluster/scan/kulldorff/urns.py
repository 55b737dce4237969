"""The Bernoulli model's null: each stratum's cases fall at random among its own people."""

from typing import NamedTuple

import numpy as np

from bayescluster.baseline.trials import stratum_rates, trials_of
from bayescluster.compute.arrays import Floats, Ints, offsets_of
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts


class Urn(NamedTuple):
    cells: Ints
    people: Ints
    cases: int


def bernoulli_measure(counts: Counts) -> Floats:
    """The people by area and period, each weighted by the rate of their stratum.

    Expected counts are then in proportion to it. The weights are scaled so that the binomial
    variance of the total is that of all strata together, and are 1 where strata do not differ.
    """
    strata, people = trials_of(counts)
    if people.sum() >= 1e9:
        raise InputError(
            "The binomial family takes under 1,000,000,000 people. Use the Poisson family "
            "(--family poisson)."
        )
    if len(strata.names) > 1:
        rates = stratum_rates(strata, people)
        people = people * rates / np.average(rates, weights=strata.cases)
    return np.bincount(strata.cell, people, counts.cases.size).reshape(counts.cases.shape)


def urns_of(counts: Counts, holder: Ints, total: int) -> list[Urn]:
    """An urn for each stratum. Each area's people are counted with its `holder`."""
    strata, people = trials_of(counts)
    area, period = np.divmod(strata.cell, counts.cases.shape[1])
    joint = strata.stratum.astype(np.int64) * counts.cases.size
    joint += holder[area] * counts.cases.shape[1] + period
    distinct, entry = np.unique(joint, return_inverse=True)
    stratum, cells = np.divmod(distinct, counts.cases.size)
    people, cases = (
        np.bincount(entry, people).astype(np.int64),
        np.bincount(strata.stratum, strata.cases),
    )
    whole = np.floor(cases).astype(np.int64)
    whole[np.argsort(whole - cases, kind="stable")[: total - whole.sum()]] += 1
    edges = offsets_of(np.bincount(stratum))
    return [
        Urn(cells[first:stop], people[first:stop], int(count))
        for first, stop, count in zip(edges[:-1], edges[1:], whole, strict=True)
        if count
    ]


def draw_from(urns: list[Urn], rng: np.random.Generator, rows: Ints) -> None:
    """Add a data set to each row of cells."""
    for cells, people, cases in urns:
        rows[:, cells] += rng.multivariate_hypergeometric(people, cases, len(rows))
