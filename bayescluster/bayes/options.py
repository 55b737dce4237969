"""The options of `fit`, which documents them: those of every model, and each model's own."""

import inspect
from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import partial

from bayescluster import checks, limits
from bayescluster.baseline.adjustments import ADJUST_FLAG, checked_adjust
from bayescluster.bayes.gamma import NARROW, WIDE, Gamma, as_gamma, check_narrower
from bayescluster.errors import InputError
from bayescluster.options import Flag, RunOptions, option

METHODS = ("tempered", "five-move", "exact")


@dataclass(frozen=True, kw_only=True, eq=False)
class FitOptions(RunOptions):
    model: str = option(
        "paper", None, Flag(str, "paper (default), or adaptive: best for most real data.", "NAME")
    )
    pi0: float = option(
        0.95,
        checks.fraction,
        Flag(float, "Prior probability of no cluster. Default 0.95; adaptive 0.5.", "P"),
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


@dataclass(frozen=True, kw_only=True, eq=False)
class AdaptiveOptions(FitOptions):
    model: str = "adaptive"
    pi0: float = option(0.5, checks.fraction)
    dispersion: float | None = option(
        None,
        partial(checks.positive, or_zero=True),
        Flag(float, "Fix the scatter between areas, such as 0.15; 0 is Poisson.", "S"),
    )
    direction: str = option(
        "both",
        partial(checks.choice, options=("both", "high", "low")),
        Flag(str, "both (default), high or low.", "SIDE"),
    )
    replicates: int = option(
        0, partial(checks.whole, least=0), Flag(int, "Add a Monte Carlo p-value from so many.", "N")
    )
    max_periods: int | None = option(None, checks.whole)
    min_periods: int | None = option(None, checks.whole, Flag(int, "The shortest cluster.", "N"))
    prospective: bool = option(
        False, checks.flag, Flag(bool, "Only clusters that last to the final period.")
    )
    adjust: Collection[str] = option((), checked_adjust, ADJUST_FLAG)

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.enforce("replicates", self.replicates, "Use fewer (--replicates 999).")
        if self.method == "five-move":
            raise InputError(
                "The method 'five-move' belongs to the paper's model. With the adaptive model use "
                "'tempered' (--method tempered) or 'exact'."
            )
        if (self.dispersion or 0) > 10:
            raise InputError(f"dispersion is a share (0.15 means 15%), not {self.dispersion:g}.")


OPTIONS: dict[str, type[FitOptions]] = {"paper": PaperOptions, "adaptive": AdaptiveOptions}


def fit_options(**given: object) -> FitOptions:
    """The options of the chosen model. One that belongs to another is refused by name."""
    model = checks.choice("model", given.get("model", "paper"), OPTIONS)
    own = {item.name for item in fields(OPTIONS[model])}
    for other, kind in OPTIONS.items():
        for name in {item.name for item in fields(kind)} & given.keys() - own:
            if given.pop(name) is not None:
                raise InputError(
                    f"{name} (--{name.replace('_', '-')}) belongs to the model {other!r}, not to "
                    f"{model!r}. Leave it out, or choose that model (--model {other})."
                )
    return OPTIONS[model].from_mapping(given, "fit")


_KEYWORDS = {
    name: keyword
    for kind in reversed(OPTIONS.values())
    for name, keyword in inspect.signature(kind).parameters.items()
}
vars(fit_options).update(__signature__=inspect.Signature(list(_KEYWORDS.values())))
