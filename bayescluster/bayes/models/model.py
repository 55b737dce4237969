"""The interface between a Bayesian model and all the rest."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from bayescluster.bayes.inference.normalisers import Normalisers
from bayescluster.bayes.inference.problem import Effort, Estimate
from bayescluster.bayes.options import FitOptions
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.region.counts import Counts
from bayescluster.zones.budget import Need
from bayescluster.zones.zones import Orders


class Place(NamedTuple):
    direction: str
    anchor: int
    probability: float
    areas: Ints
    weights: Floats
    """Of the pieces that make it up, for the model's own `describe`."""
    periods: slice = slice(None)


class Learned(NamedTuple):
    """An unknown besides the clusters: its posterior mean, 95% interval and kept draws."""

    mean: float
    lower: float
    upper: float
    draws: Floats | None


class Fitted(Protocol):
    """What a model makes of the zones' probabilities. `p_any` is that of at least one cluster.

    The methods that return nothing here are for the models that have something to say.
    """

    counts: Counts
    """As they were analysed."""
    estimate: Estimate
    given_any: Floats
    """Rows of `p_member`, `p_high` and `p_low` given some cluster."""

    def prior_high(self, normalisers: Normalisers, p_any: float) -> Floats: ...

    def log_bayes_factors(self) -> Floats: ...

    def mean_risks(self) -> tuple[Floats, Floats]:
        """Each area's, given some cluster and given none."""

    def intervals(self, p_any: float, level: float) -> Floats:
        """Rows of lower and upper limits for each area's risk."""

    def places(self, p_any: float, least: float, directions: Sequence[str]) -> Iterator[Place]:
        """The distinct places down to the probability `least`, most probable first."""

    def describe(self, place: Place, level: float) -> Mapping[str, object]:
        """A place's row of `clusters()`, from `relative_risk` on."""

    def support(self, weights: Floats, direction: str) -> float:
        """Given some cluster: the chance that one holds over half of these weights by area."""

    def misfit(self, p_any: float) -> str | None:
        """How the data contradict the model, and the remedy."""

    def warnings(self, p_any: float) -> Iterator[str]: ...

    def cells(self) -> Floats | None:
        """Given some cluster: `p_high` and `p_low` by area and period."""
        return None

    def learned(self, p_any: float) -> dict[str, Learned]:
        return {}

    def p_value(self) -> float | None:
        return None

    def stored(self) -> dict[str, object]:
        """What `reopen` needs besides the estimate."""
        return {}


class Shared(Protocol):
    def normalisers_to(self, most: int) -> Normalisers: ...


Solver = TypeVar("Solver", bound=Shared)


class Model(Protocol[Solver]):
    """A model with its options settled, for these areas and zones; it has seen no case."""

    orders: Orders

    @property
    def options(self) -> FitOptions: ...

    @staticmethod
    def need(method: str | None, n_orders: int) -> Need:
        """As far as it is known before the cases are seen. The sampler checks its own again."""

    def settings(self) -> dict[str, object]:
        """The options in short, for a summary."""

    def solver(self) -> Solver:
        """With the prior over configurations: of single zones, and the most that may stand."""

    def fit(self, counts: Counts, solver: Solver, effort: Effort) -> Fitted: ...

    def reopen(self, counts: Counts, estimate: Estimate, stored: Mapping[str, Any]) -> Fitted: ...


AnyModel = Model[Any]
