"""Cases and people by stratum, and the expected counts that follow from them."""

from dataclasses import dataclass

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, ratio


@dataclass(frozen=True, eq=False)
class Strata:
    """An entry for each cell and stratum that has cases or people, by cell and then by stratum."""

    names: list[str]
    cell: Ints
    """area x periods + period; in a time series, the period."""
    stratum: Ints
    """A position in `names`."""
    cases: Floats
    population: Floats | None

    @classmethod
    def of(
        cls, names: list[str], cell: Ints, stratum: Ints, cases: Floats, population: Floats | None
    ) -> "Strata":
        """From entries in any order. Repeats are added up, and those in cell -1 left out."""
        kept = (cell >= 0) & ((cases > 0) if population is None else (cases + population > 0))
        joint = cell[kept].astype(np.int64) * len(names) + stratum[kept]
        distinct, entry = np.unique(joint, return_inverse=True)
        cell, stratum = (part.astype(np.int32) for part in np.divmod(distinct, len(names)))
        people = None if population is None else np.bincount(entry, population[kept])
        return cls(names, cell, stratum, np.bincount(entry, cases[kept]).astype(float), people)

    @classmethod
    def from_arrays(cls, names: list[str], cases: Floats, population: Floats | None) -> "Strata":
        """From arrays whose last axis is the stratum."""
        kept = np.flatnonzero(cases if population is None else cases + population)
        cell, stratum = (part.astype(np.int32) for part in np.divmod(kept, len(names)))
        people = None if population is None else population.ravel()[kept]
        return cls(names, cell, stratum, cases.ravel()[kept], people)

    def moved(self, cells: Ints) -> "Strata":
        """`cells` holds the new cell of each old one, or -1."""
        return Strata.of(self.names, cells[self.cell], self.stratum, self.cases, self.population)

    def standardised(self, shape: tuple[int, ...]) -> Floats:
        """Expected counts by cell: its people, at the overall rate of each one's stratum."""
        assert self.population is not None
        cases, people = (np.bincount(self.stratum, v) for v in (self.cases, self.population))
        rates = ratio(cases, people, 0)
        expected = self.population * rates[self.stratum]
        return np.bincount(self.cell, expected, shape[0] * shape[1]).reshape(shape)

    def margins(self, shape: tuple[int, ...]) -> Floats:
        """Expected counts by cell: area total x period total / total, within each stratum."""
        by_area, by_period = (np.zeros((size, len(self.names))) for size in shape)
        area, period = np.divmod(self.cell, shape[1])
        np.add.at(by_area, (area, self.stratum), self.cases)
        np.add.at(by_period, (period, self.stratum), self.cases)
        return by_area @ ratio(by_period, by_period.sum(axis=0), 0).T
