"""The options of Kulldorff's scan."""

from dataclasses import dataclass
from functools import partial

from bayescluster import checks
from bayescluster.options import Flag, option
from bayescluster.scan.options import ConditionalOptions


def _not_negative(name: str, value: object) -> object:
    checks.positive(name, value, or_zero=True)
    return value


@dataclass(frozen=True, kw_only=True, eq=False)
class KulldorffOptions(ConditionalOptions):
    family: str = option("poisson", partial(checks.choice, options=["poisson", "binomial"]))
    max_clusters: int | None = option(
        None,
        checks.whole,
        Flag(int, "kulldorff: the most to report. multiple: candidates, default 20.", "N"),
    )
    sequential: bool = option(
        False, checks.flag, Flag(bool, "kulldorff: remove each cluster and test again.")
    )
    secondary: str = option(
        "satscan",
        partial(checks.choice, options=["satscan", "smerc"]),
        Flag(str, "kulldorff: the rule of satscan (default) or smerc.", "RULE"),
    )
    penalty: float = option(
        0.0, _not_negative, Flag(float, "kulldorff: against long ellipses, such as 0.5.", "A")
    )
    min_cases: float = option(
        0, _not_negative, Flag(float, "kulldorff: the fewest cases in a high cluster.", "N")
    )
