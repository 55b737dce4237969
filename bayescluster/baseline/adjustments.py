"""The option `adjust`, which several methods share."""

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag

ADJUSTMENTS = ("weekday", "time", "trend", "space", "satscan-weekday")
ADJUST_FLAG = Flag(
    str,
    "Take out the effect of the weekday, each period's total (time), a log-linear trend, or each "
    "area's total (space).",
    "weekday,time,trend,space",
)


def checked_adjust(name: str, value: object) -> tuple[str, ...]:
    """From a list, or from names split by commas."""
    given = checks.names(name, value) if isinstance(value, str) else checks.several(value or ())
    chosen = {checks.choice(name, item, ADJUSTMENTS) for item in given}
    if {"weekday", "satscan-weekday"} <= chosen:
        raise InputError(f"{name} has two kinds of weekday. Keep one (--adjust weekday).")
    return tuple(item for item in ADJUSTMENTS if item in chosen)
