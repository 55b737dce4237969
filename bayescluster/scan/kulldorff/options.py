"""The options of Kulldorff's scan."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from bayescluster import checks
from bayescluster.baseline.adjustments import ADJUST_FLAG, checked_adjust
from bayescluster.errors import InputError
from bayescluster.options import Flag, option
from bayescluster.scan.options import ConditionalOptions, WindowOptions, checked_replicates

_SECONDARY = """
    satscan no-centre-in-other no-centre-in-stronger no-centre-in-weaker no-mutual-centres all smerc
"""
_TAKES = {"binomial": {"time"}, "permutation": {"weekday", "time", "space"}}


def _not_negative(name: str, value: object) -> object:
    checks.positive(name, value, or_zero=True)
    return value


def _rule(name: str, value: object) -> str:
    """By its name, or by its number in SaTScan."""
    rules = _SECONDARY.split()
    return (
        rules[int(str(value))]
        if str(value) in list("012345")
        else checks.choice(name, value, rules)
    )


def _percent(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not -100 < value < 1e6:
        raise InputError(f"{name} must be a change in percent, above -100, not {value!r}.")
    return value


@dataclass(frozen=True, kw_only=True, eq=False)
class KulldorffOptions(WindowOptions, ConditionalOptions):
    family: str = option("poisson", partial(checks.choice, options=["poisson", *_TAKES]))
    adjust: Collection[str] = option((), checked_adjust, ADJUST_FLAG)
    trend: float | None = option(
        None, _percent, Flag(float, "kulldorff: a known trend, in percent a period.", "P")
    )
    replicates: int = option(
        999,
        partial(checked_replicates, least=0),
        Flag(int, "Default 999; for glm 0, which gives nominal p-values.", "N"),
    )
    p_values: str = option(
        "rank",
        partial(checks.choice, options=["rank", "gumbel", "auto"]),
        Flag(str, "kulldorff: rank (default), gumbel, or auto for gumbel when very small.", "KIND"),
    )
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
        _rule,
        Flag(str, "kulldorff: satscan (default), smerc, or SaTScan's rule 1 to 5.", "RULE"),
    )
    penalty: float = option(
        0.0, _not_negative, Flag(float, "kulldorff: against long ellipses, such as 0.5.", "A")
    )
    min_cases: float = option(
        0, _not_negative, Flag(float, "kulldorff: the fewest cases in a high cluster.", "N")
    )
    min_cases_low: float = option(
        0, _not_negative, Flag(float, "kulldorff: the fewest cases in a low cluster.", "N")
    )
    min_risk: float | None = option(
        None, checks.positive, Flag(float, "kulldorff: the least risk in a high cluster.", "R")
    )
    max_risk: float | None = option(
        None, _not_negative, Flag(float, "kulldorff: the most risk in a low cluster.", "R")
    )
    max_reported_share: float | None = option(
        None,
        partial(checks.fraction, or_one=True),
        Flag(float, "kulldorff: report smaller zones than the test searches.", "P"),
    )
    max_reported_radius: float | None = option(
        None, _not_negative, Flag(float, "kulldorff: the same, by radius.", "R")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.trend is not None:
            object.__setattr__(self, "adjust", checked_adjust("adjust", [*self.adjust, "trend"]))
        takes = _TAKES.get(self.family, self.adjust)
        if wrong := [name for name in self.adjust if name not in takes]:
            remedy = (
                "It allows for any change in time already. Keep the weekday (--adjust weekday)."
                if self.family == "permutation"
                else "It can for time (--adjust time); Poisson can for all (--family poisson)."
            )
            raise InputError(f"The {self.family} family cannot adjust for {wrong[0]}. {remedy}")

    @property
    def follows_the_data(self) -> bool:
        """Whether the null model takes more from the data than their total."""
        return self.family == "permutation" or bool(self.adjust)
