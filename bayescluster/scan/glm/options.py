"""The options of the GLM-dummy scan."""

from dataclasses import dataclass
from functools import partial

from bayescluster import checks
from bayescluster.baseline.options import BaselineOptions
from bayescluster.errors import InputError
from bayescluster.options import Flag, option
from bayescluster.scan.options import WindowOptions, checked_replicates


@dataclass(frozen=True, kw_only=True, eq=False)
class GlmOptions(WindowOptions, BaselineOptions):
    baseline: object = None
    replicates: int = option(0, partial(checked_replicates, least=0))
    p_values: str = option("rank", partial(checks.choice, options=["rank", "gumbel"]))
    keep_overlapping: bool = option(
        False, checks.flag, Flag(bool, "glm: keep the best zone of every centre.")
    )
    min_size: int = option(1, checks.whole, Flag(int, "glm: the fewest areas in a cluster.", "N"))
    statistic: str = option(
        "likelihood",
        partial(checks.choice, options=["likelihood", "deviance"]),
        Flag(str, "glm with --group: likelihood (default) or DClusterm's deviance.", "NAME"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.baseline is not None and self.model() != BaselineOptions().model():
            raise InputError("Give a baseline, or covariates and a family to fit one: not both.")
        if self.p_values == "gumbel" and self.replicates < 2:
            raise InputError("Gumbel p-values are fitted to replicates (--replicates 999).")
