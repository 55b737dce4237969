"""Checks of settings, made before any work starts."""

import csv
import difflib
import inspect
import math
import os
import secrets
from collections.abc import Callable, Collection, Iterable
from numbers import Real
from typing import Any, TypeGuard, TypeVar

from bayescluster.errors import InputError, listing

Given = TypeVar("Given", bound=Iterable[str])


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def whole(name: str, value: object, least: int = 1) -> int:
    if not _is_number(value) or value != int(value) or value < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    if not _is_number(value) or value < 0 or (value == 0 and not or_zero):
        bound = "0 or more" if or_zero else "above 0"
        raise InputError(f"{name} must be a number {bound}, not {value!r}.")
    return float(value)


def fraction(name: str, value: object, *, or_one: bool = False) -> float:
    if not _is_number(value) or not (0 < value < 1 or (or_one and value == 1)):
        top = "at most 1" if or_one else "below 1"
        raise InputError(f"{name} must be above 0 and {top} (0.15 means 15%), not {value!r}.")
    return float(value)


def flag(name: str, value: object) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(
            f"{name} cannot be {value!r}.{suggestion(value, options)} "
            f"Choose one of {listing(options, most=20)}."
        )
    return value


def suggestion(wrong: object, options: Iterable[str]) -> str:
    """' Did you mean ...?' when one option is close, else nothing."""
    folded = {option.casefold(): option for option in options}
    close = difflib.get_close_matches(str(wrong).casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def several(values: object) -> list[Any]:
    """One value or many, as a list."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(values)


def names(name: str, text: str) -> list[str]:
    """A flag's text split at commas; a name that holds one goes in double quotes."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [part.strip() for row in rows for part in row if part.strip()]


def numbers(name: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--{name.replace('_', '-')} takes numbers split by commas, not {text!r}."
        ) from None


def known(given: Given, options: Collection[str], owner: str) -> Given:
    """Options that came as data: from flags, a TOML file or a saved result."""
    for name in given:
        if name not in options:
            raise InputError(
                f"{name} (--{name.replace('_', '-')}) does not apply to {owner}."
                f"{suggestion(name, options)} Its options are {listing(options, 25)}."
            )
    return given


def keywords(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    """Options that came as data, checked against the function's keyword-only parameters."""
    parameters = inspect.signature(function).parameters.values()
    known = [item.name for item in parameters if item.kind == item.KEYWORD_ONLY]
    for name in options:
        if name not in known:
            raise InputError(
                f"{name} (--{name.replace('_', '-')}) does not apply to "
                f"{function.__qualname__.split('.')[0]}.{suggestion(name, known)} Its options are "
                f"{listing(known, 25)}."
            )
    return options


def seed(value: int | None) -> int:
    """The user's seed, or a fresh one that the result will record."""
    return secrets.randbits(32) if value is None else whole("seed", value, least=0)


def workers(value: int | None) -> int:
    if value is not None:
        return whole("workers", value)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
