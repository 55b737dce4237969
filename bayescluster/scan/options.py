"""The options that the scans share."""

from dataclasses import dataclass
from functools import partial

from bayescluster import checks, limits
from bayescluster.options import Flag, RunOptions, option


def checked_replicates(name: str, value: object, least: int = 1) -> int:
    count = checks.whole(name, value, least)
    limits.enforce("replicates", count, "Use fewer (--replicates 99999).")
    return count


@dataclass(frozen=True, kw_only=True, eq=False)
class ScanOptions(RunOptions):
    direction: str = option(
        "high",
        partial(checks.choice, options=["high", "low", "both"]),
        Flag(str, "high (default), low or both.", "SIDE"),
    )
    start: object = option(None, None, Flag(str, "The first period to search.", "T", "--from"))
    end: object = option(None, None, Flag(str, "The last period to search.", "T", "--to"))
    max_periods: int | None = option(None, checks.whole)
    replicates: int = option(
        999,
        checked_replicates,
        Flag(int, "Default 999; for glm 0, which gives nominal p-values.", "N"),
    )
    alpha: float = option(
        0.05,
        partial(checks.fraction, or_one=True),
        Flag(float, "Report p-values up to this. Default 0.05.", "P"),
    )

    def named(self, *names: str) -> dict[str, object]:
        """For a result's settings."""
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, kw_only=True, eq=False)
class WindowOptions(ScanOptions):
    """Of the scans that serve for surveillance."""

    min_periods: int = option(1, checks.whole, Flag(int, "The shortest run of periods.", "N"))
    prospective: bool = option(
        False, checks.flag, Flag(bool, "Only clusters that go on to the last period.")
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionalOptions(ScanOptions):
    """Of the scans that condition on the total number of cases."""

    restrict: float | None = option(
        None,
        partial(checks.fraction, or_one=True),
        Flag(float, "kulldorff, multiple: Tango's restriction, such as 0.2.", "P"),
    )
