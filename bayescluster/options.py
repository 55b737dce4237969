"""Options: frozen dataclasses that check themselves.

A field is the one declaration of an option. Its default and its check are there, and so is its
flag if the command line offers it. `taking` makes the fields the keywords of a public function.
Modules of options import nothing heavy, so that `--help` answers at once.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, ParamSpec, Protocol, Self, TypeVar

from bayescluster import checks

Value = TypeVar("Value")
Result = TypeVar("Result")
Made = TypeVar("Made", covariant=True)
Region = TypeVar("Region", contravariant=True)
Zones = TypeVar("Zones", contravariant=True)
Keywords = ParamSpec("Keywords")
Check = Callable[[str, object], object]
"""From an option's name and value to the value to keep; raises `InputError`."""


class Flag(NamedTuple):
    """An option as the command line offers it."""

    kind: type
    """str, int, float, Path; bool for a switch; list for text that may be given many times."""
    help: str
    metavar: str | None = None
    name: str | None = None
    """By default the field's name with dashes."""
    parse: Callable[[str, str], object] | None = None
    """From the option's name and its text to its value."""
    panel: str | None = None
    """The heading in `--help`, if not that of the other options of its class."""


def option(default: Value, check: Check | None = None, flag: Flag | None = None) -> Value:
    """Declare a field. Where the default is None, None is not checked."""
    return field(default=default, metadata={"check": check, "flag": flag})


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    def __post_init__(self) -> None:
        for item in fields(self):
            value, check = getattr(self, item.name), item.metadata.get("check")
            if check and not (value is None and item.default is None):
                object.__setattr__(self, item.name, check(item.name, value))

    @classmethod
    def from_mapping(cls, given: Mapping[str, object], owner: str) -> Self:
        """Options that came as data: from flags, a TOML file or a saved result."""
        return cls(**checks.known(given, [item.name for item in fields(cls)], owner))

    @classmethod
    def flags(cls) -> dict[str, Flag]:
        return {item.name: flag for item in fields(cls) if (flag := item.metadata.get("flag"))}


@dataclass(frozen=True, kw_only=True, eq=False)
class RunOptions(Options):
    """How any analysis runs. The result depends on the seed, never on the workers."""

    seed: int | None = option(
        None,
        functools.partial(checks.whole, least=0),
        Flag(int, "The same seed gives the same result.", "N", panel="Common"),
    )
    workers: int | None = option(
        None, checks.whole, Flag(int, "Cores to use. Default: all.", "N", panel="Common")
    )
    progress: bool = True


def with_keywords(
    function: Callable[..., Result], kind: Callable[..., object]
) -> Callable[..., Result]:
    """Replace the keyword-only parameter `options` by the fields of `kind`, for `help` too."""
    signature = inspect.signature(function)
    own = {name: item for name, item in signature.parameters.items() if name != "options"}
    keywords = inspect.signature(kind).parameters

    @functools.wraps(function)
    def public(*arguments: object, **given: object) -> Result:
        for name in given.keys() - own.keys() - keywords.keys():
            raise TypeError(
                f"{function.__qualname__}() got an unexpected keyword argument {name!r}."
                f"{checks.suggestion(name, keywords)}"
            )
        direct = {name: given.pop(name) for name in own if name in given}
        return function(*arguments, **direct, options=kind(**given))

    shown = signature.replace(parameters=[*own.values(), *keywords.values()])
    vars(public).update(__signature__=shown)
    return public


class Written(Protocol[Region, Zones, Made]):
    """An analysis as it is written, with its options in one piece."""

    def __call__(self, region: Region, zones: Zones, *, options: Any) -> Made: ...


class Analysis(Protocol[Region, Zones, Keywords, Made]):
    def __call__(
        self, region: Region, zones: Zones = ..., *args: Keywords.args, **kwargs: Keywords.kwargs
    ) -> Made: ...


def taking(
    kind: Callable[Keywords, Options],
) -> Callable[[Written[Region, Zones, Made]], Analysis[Region, Zones, Keywords, Made]]:
    """`with_keywords` for an analysis of a region and zones, in a form that mypy follows."""
    return lambda function: with_keywords(function, kind)
