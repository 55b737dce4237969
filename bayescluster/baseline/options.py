"""The options of a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag, Options, option

FAMILIES = ("poisson", "binomial", "quasipoisson", "negbin", "zip")
Covariates = str | Sequence[str] | None


def _terms(name: str, given: object) -> str | list[str]:
    return given if isinstance(given, str) else checks.several(given)


def _columns(text: str) -> Flag:
    return Flag(str, text, "A,B", parse=checks.names)


@dataclass(frozen=True, kw_only=True, eq=False)
class BaselineOptions(Options):
    family: str = option(
        "poisson",
        partial(checks.choice, options=FAMILIES),
        Flag(str, "poisson (default), binomial, quasipoisson, negbin or zip.", "NAME"),
    )
    covariates: Covariates = option(
        None, _terms, _columns("Columns to adjust for; also year, month, weekday, trend.")
    )
    zero_covariates: Covariates = option(
        None, _terms, _columns("Covariates of the zero part of zip.")
    )
    group: str | None = option(None, None, Flag(str, "Groups with a random intercept.", "COL"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.zero_covariates and self.family != "zip":
            raise InputError(
                "zero_covariates belong to the family 'zip'. Choose it, or leave them out."
            )
        if self.group is not None and self.family != "poisson":
            raise InputError(
                f"A random intercept (group) needs the family 'poisson', not {self.family!r}."
            )

    def model(self) -> dict[str, object]:
        """For a result's settings."""
        return {name: getattr(self, name) for name in BaselineOptions.flags()}
