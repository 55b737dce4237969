"""The people at risk in a binomial model."""

from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts


def trials_of(counts: Counts) -> Floats:
    """The population as the number of trials of a binomial model."""
    if counts.population is None:
        raise InputError(
            "The binomial family needs a population (--population): cases plus non-cases."
        )
    if (over := counts.cases > counts.population).any():
        raise InputError(
            f"There are more cases than people for {counts.name_cells(over)}, which the binomial "
            "family cannot hold. Correct the population column, or use the Poisson family."
        )
    if (broken := counts.population % 1 != 0).any():
        raise InputError(
            f"The population is not a whole number for {counts.name_cells(broken)}. "
            "Round it for the binomial family, or use the Poisson family."
        )
    return counts.population
