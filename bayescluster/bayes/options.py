"""The options of `fit`, which documents them: those of every model, and each model's own."""

from dataclasses import dataclass, fields
from functools import partial

from bayescluster import checks, limits
from bayescluster.bayes.gamma import NARROW, WIDE, Gamma, as_gamma, check_narrower
from bayescluster.options import Flag, RunOptions, option

METHODS = ("tempered", "five-move", "exact")


@dataclass(frozen=True, kw_only=True, eq=False)
class FitOptions(RunOptions):
    pi0: float = option(
        0.95, checks.fraction, Flag(float, "Prior probability of no cluster. Default 0.95.", "P")
    )
    buffer: bool = option(False, checks.flag, Flag(bool, "Forbid clusters that touch."))
    method: str | None = option(
        None,
        partial(checks.choice, options=METHODS),
        Flag(str, "tempered (default), five-move or exact (default for a time series).", "NAME"),
    )
    iterations: int | None = option(
        None,
        checks.whole,
        Flag(int, "For each chain: the budget of tempered, or the length of five-move.", "N"),
    )
    chains: int = option(4, checks.whole, Flag(int, "Default 4.", "N"))
    target_mcse: float = option(
        0.005, checks.fraction, Flag(float, "Monte Carlo error to reach. Default 0.005.", "P")
    )
    max_memory: float = option(1.0, checks.positive, Flag(float, "For exact. Default 1.", "GB"))

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.enforce("chains", self.chains, "Lower chains (--chains 4).")

    def stored(self) -> dict[str, object]:
        """All that the result depends on, in plain values."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {
            name: [value.shape, value.rate] if isinstance(value, Gamma) else value
            for name, value in values.items()
            if name not in ("workers", "progress")
        }


_PRIOR = partial(Flag, str, metavar="PRIOR", parse=checks.numbers)


@dataclass(frozen=True, kw_only=True, eq=False)
class PaperOptions(FitOptions):
    max_clusters: int = option(7, checks.whole, Flag(int, "Default 7.", "N"))
    narrow: Gamma = option(
        NARROW, as_gamma, _PRIOR("Prior outside clusters: shape,rate or its upper 95% point.")
    )
    wide: Gamma = option(WIDE, as_gamma, _PRIOR("Prior inside clusters, likewise."))
    zone_prior: object = option(
        "uniform", None, Flag(str, "uniform (default) or dartboard.", "NAME")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.enforce("clusters", self.max_clusters, "Lower max_clusters (--max-clusters 7).")
        check_narrower(self.narrow, self.wide)
