"""The null models: how a replicate's cases fall.

Each adds data sets to rows of counts. `columns` gives the column of every area and period, so that
rows at one point share one, as do all the cells that no window reaches.
"""

from typing import NamedTuple, Protocol

import numpy as np

from bayescluster.baseline.margins import Groups
from bayescluster.baseline.trials import stratum_rates, trials_of
from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, Ints, offsets_of
from bayescluster.compute.jit import kernel
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts


class Null(Protocol):
    def add_to(self, rows: Ints, rng: np.random.Generator) -> None: ...


class Urn(NamedTuple):
    """So many cases, to fall among some columns by their weights."""

    columns: Ints
    weights: Floats
    cases: int


def _urns(urn: Ints, columns: Ints, weights: Floats, cases: Floats) -> list[Urn]:
    """From entries. Fractions of cases are rounded so as to keep the rounded total."""
    width = columns.max() + 1
    distinct, entry = np.unique(urn.astype(np.int64) * width + columns, return_inverse=True)
    (numbers, columns), weights = np.divmod(distinct, width), np.bincount(entry, weights)
    totals = np.bincount(urn, cases)
    whole = np.floor(totals).astype(np.int64)
    whole[
        np.argsort(whole - totals, kind="stable")[: max(1, round(totals.sum())) - whole.sum()]
    ] += 1
    edges = offsets_of(np.bincount(numbers))
    return [
        Urn(columns[first:stop], weights[first:stop], int(count))
        for first, stop, count in zip(edges[:-1], edges[1:], whole, strict=True)
        if count
    ]


class Poisson:
    """Each case falls by the expected counts: among the cells with its own number in `within`."""

    def __init__(self, counts: Counts, columns: Ints, within: Ints) -> None:
        urn = np.broadcast_to(within, columns.shape).ravel()
        urns = _urns(urn, columns.ravel(), counts.expected.ravel(), counts.cases.ravel())
        few = [urn for urn in urns if urn.cases <= 16 * len(urn.weights)]
        self._many = [urn for urn in urns if urn.cases > 16 * len(urn.weights)]
        tables = [random.alias_table(urn.weights) for urn in few] or [
            random.alias_table(np.ones(1))
        ]
        self._table = random.Alias(*map(np.concatenate, zip(*tables, strict=True)))
        self._columns = np.concatenate([*(urn.columns for urn in few), [0]])
        self._sizes = np.array([(len(u.columns), u.cases) for u in few], np.int64).reshape(-1, 2)

    def add_to(self, rows: Ints, rng: np.random.Generator) -> None:
        if len(self._sizes):
            _scatter(self._table, self._columns, self._sizes, random.stream(rng), rows)
        for columns, weights, cases in self._many:
            some = weights > 0
            shares = weights[some] / weights.sum()
            rows[:, columns[some]] += rng.multinomial(cases, shares, len(rows))


@kernel
def _scatter(tables: random.Alias, columns: Ints, sizes: Ints, state: Ints, counts: Ints) -> None:
    """One case at a time. The urns' tables lie end to end; `sizes` has their lengths and cases."""
    words = random.words_of(state)  # held in registers, which doubles the speed
    for row in counts:
        start = 0
        for urn in range(len(sizes)):
            stop = start + sizes[urn, 0]
            table = random.Alias(tables.keep[start:stop], tables.choices[start:stop])
            for _ in range(sizes[urn, 1]):
                level, words = random.next_uniform(words)
                row[np.uint64(columns[np.uint64(start + random.look_up(table, level))])] += 1
            start = stop
    random.keep(state, words)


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


class Bernoulli:
    """Each stratum's cases fall at random among its own people: `by_period`, in each period."""

    def __init__(self, counts: Counts, columns: Ints, *, by_period: bool) -> None:
        (strata, people), n_periods = trials_of(counts), columns.shape[1]
        urn = strata.stratum * np.int64(n_periods) + strata.cell % n_periods
        urn = urn if by_period else strata.stratum
        self._urns = _urns(urn, columns.ravel()[strata.cell], people, strata.cases)

    def add_to(self, rows: Ints, rng: np.random.Generator) -> None:
        for columns, people, cases in self._urns:
            drawn = rng.multivariate_hypergeometric(people.astype(np.int64), cases, len(rows))
            rows[:, columns] += drawn


class Permutation:
    """The dates of each group's cases are shuffled. Only those from `first` to `stop` are dealt."""

    def __init__(self, groups: Groups, columns: Ints, first: int, stop: int) -> None:
        order = np.argsort(groups.group, kind="stable")
        case = np.repeat(order.astype(np.int32), groups.cases[order].astype(np.int64))
        group, period = groups.group[case], groups.period[case]
        dealt = (first <= period) & (period < stop)
        self._places = columns[groups.area[case], first].astype(np.int32)
        self._periods = (period[dealt] - first).astype(np.int32)
        self._sizes = np.c_[np.bincount(group), np.bincount(group, dealt)].astype(np.int64)

    def add_to(self, rows: Ints, rng: np.random.Generator) -> None:
        _deal(self._places.copy(), self._periods, self._sizes, random.stream(rng), rows)


@kernel
def _deal(places: Ints, periods: Ints, sizes: Ints, state: Ints, counts: Ints) -> None:
    """The first steps of Fisher and Yates's shuffle give each date a place from its own group."""
    words = random.words_of(state)
    for row in counts:
        start = date = 0
        for group in range(len(sizes)):
            stop = start + sizes[group, 0]
            for case in range(start, start + sizes[group, 1]):
                level, words = random.next_uniform(words)
                other = case + int(level * (stop - case))
                places[case], places[other] = places[other], places[case]
                row[places[case] + periods[date]] += 1
                date += 1
            start = stop
    random.keep(state, words)
