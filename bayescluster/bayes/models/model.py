"""The interface between a Bayesian model and all the rest."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from bayescluster.bayes.inference.problem import Effort, Estimate
from bayescluster.bayes.inference.solver import Solver
from bayescluster.bayes.options import FitOptions
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders


class Place(NamedTuple):
    direction: str
    anchor: int
    probability: float
    areas: Ints
    weights: Floats
    """Of the pieces that make it up, for the model's own `describe`."""


class Fitted(Protocol):
    """What a model makes of the zones' probabilities. `p_any` is that of at least one cluster."""

    counts: Counts
    estimate: Estimate
    given_any: Floats
    """Rows of `p_member`, `p_high` and `p_low` given some cluster."""

    def prior_high(self, member: Floats) -> Floats:
        """From each area's prior probability of lying in a cluster's zone."""

    def log_bayes_factors(self) -> Floats: ...

    def mean_risks(self) -> tuple[Floats, Floats]:
        """Each area's, given some cluster and given none."""

    def intervals(self, p_any: float, level: float) -> Floats:
        """Rows of lower and upper limits for each area's risk."""

    def places(self, p_any: float, least: float, directions: Sequence[str]) -> Iterator[Place]:
        """The distinct places down to the probability `least`, most probable first."""

    def describe(self, place: Place, level: float) -> Mapping[str, object]:
        """A place's row of `clusters()`, from `cases` on."""

    def support(self, weights: Floats, direction: str) -> float:
        """Given some cluster: the chance that one holds over half of these weights by area."""

    def warnings(self, p_any: float) -> Iterator[str]: ...


class Model(Protocol):
    """A model with its options settled, for these areas and zones; it has seen no case."""

    orders: Orders

    @property
    def options(self) -> FitOptions: ...

    def settings(self) -> dict[str, object]:
        """The options in short, for a summary."""

    def solver(self) -> Solver:
        """With the prior over configurations: of single zones, and the most that may stand."""

    def fit(self, counts: Counts, solver: Solver, effort: Effort) -> Fitted: ...

    def reopen(self, counts: Counts, estimate: Estimate) -> Fitted: ...
