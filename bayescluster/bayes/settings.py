"""The checked settings of a fit."""

from dataclasses import dataclass
from typing import Any

from bayescluster import checks, limits
from bayescluster.bayes.models.paper.risk import Gamma, as_gamma, crossings
from bayescluster.compute.arrays import Floats
from bayescluster.region.counts import plain_fields

METHODS = ("tempered", "five-move", "exact")


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of `fit`, which documents them."""

    pi0: float
    max_clusters: int
    narrow: Gamma
    wide: Gamma
    zone_prior: str | Floats
    buffer: bool
    method: str
    iterations: int | None
    chains: int
    target_mcse: float
    max_memory: float
    seed: int

    def __post_init__(self) -> None:
        checked = {
            "pi0": checks.fraction("pi0", self.pi0),
            "max_clusters": checks.whole("max_clusters", self.max_clusters),
            "narrow": as_gamma("narrow", self.narrow),
            "wide": as_gamma("wide", self.wide),
            "buffer": checks.flag("buffer", self.buffer),
            "method": checks.choice("method", self.method, METHODS),
            "chains": checks.whole("chains", self.chains),
            "target_mcse": checks.fraction("target_mcse", self.target_mcse),
            "max_memory": checks.positive("max_memory", self.max_memory),
        }
        if self.iterations is not None:
            checked["iterations"] = checks.whole("iterations", self.iterations)
        vars(self).update(checked)
        limits.enforce("clusters", self.max_clusters, "Lower max_clusters (--max-clusters).")
        limits.enforce("chains", self.chains, "Lower chains (--chains).")
        crossings(self.narrow, self.wide)

    def stored(self) -> dict[str, Any]:
        priors = {"narrow": self.narrow, "wide": self.wide}
        return plain_fields(self) | {name: [p.shape, p.rate] for name, p in priors.items()}

    def summary(self) -> dict[str, Any]:
        name = self.zone_prior if isinstance(self.zone_prior, str) else "custom"
        return self.stored() | {"zone_prior": name}
