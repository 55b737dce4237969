"""The largest inputs accepted. Past them comes a refusal, before the memory is taken."""

from bayescluster.errors import InputError

LIMITS = {
    "areas": 500_000,
    "periods": 50_000,
    "area-period cells": 5_000_000,
    "table cells": 50_000_000,
    "zones": 50_000_000,
    "zones in a Bayesian fit": 20_000_000,
    "zones in an adaptive fit": 3_000_000,
    "cylinders in an adaptive fit": 100_000_000,
    "order-window pairs": 50_000_000,
    "cylinders": 20_000_000_000,
    "grid centres": 1_000_000,
    "clusters": 200,
    "chains": 64,
    "replicates": 10_000_000,
    "cases": 2_000_000_000,
    "unpacked bytes": 1_000_000_000,
}
FEWER_CELLS = "Use longer periods (--time-unit), fewer of them (--study-period), or larger areas."


def enforce(what: str, size: float, remedy: str, *, about: bool = False) -> None:
    if size > LIMITS[what]:
        raise InputError(
            f"Too large: {'about ' if about else ''}{int(size):,} {what}, "
            f"and the limit is {LIMITS[what]:,}. {remedy}"
        )
