"""Gamma priors on relative risk, as users give them."""

import math
from dataclasses import dataclass

from bayescluster import checks
from bayescluster.errors import InputError


@dataclass(frozen=True)
class Gamma:
    """A gamma prior on relative risk, with mean `shape` / `rate` (a and b in the paper)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))

    @classmethod
    def from_upper(cls, upper: float) -> "Gamma":
        """The prior with mode 1 and 95% of its mass below `upper`."""
        from scipy import optimize, special

        if not 1.000001 <= checks.positive("upper", upper) <= 1e6:
            raise InputError(f"The upper 95% point must be above the mode of 1, not {upper!r}.")
        rate = math.exp(
            optimize.brentq(
                lambda log_rate: (
                    special.gammaincinv(1 + math.exp(log_rate), 0.95) / math.exp(log_rate) - upper
                ),
                -20,
                35,
                xtol=1e-13,
            )
        )
        return cls(1 + rate, rate)

    def __str__(self) -> str:
        return f"Gamma({self.shape:.6g}, {self.rate:.6g})"


NARROW = Gamma(2976.3, 2977.3)
WIDE = Gamma(2.31, 1.31)


def as_gamma(name: str, prior: object) -> Gamma:
    """A `Gamma`, a (shape, rate) pair, or the upper 95% point of a prior with mode 1."""
    if isinstance(prior, Gamma):
        return prior
    values = checks.several(prior)
    if len(values) not in (1, 2):
        raise InputError(f"{name} must be a Gamma, a (shape, rate) pair or an upper 95% point.")
    try:
        return Gamma(*values) if len(values) == 2 else Gamma.from_upper(values[0])
    except InputError as error:
        raise InputError(f"{name} prior: {error}") from None


def check_narrower(narrow: Gamma, wide: Gamma) -> None:
    if narrow.shape <= wide.shape or narrow.rate <= wide.rate:
        raise InputError(
            f"The narrow prior {narrow} must be narrower than the wide prior {wide}, with both a "
            "larger shape and a larger rate. Are they swapped?"
        )
