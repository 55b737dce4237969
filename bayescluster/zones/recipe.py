"""A recipe: the options from which one shape of zones is built, and can be built again.

Recipes declare flags, so they import numpy and the like only inside their methods.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag, Options, option
from bayescluster.zones.budget import Needs, any_method

if TYPE_CHECKING:
    from bayescluster.compute.arrays import Flags, Floats, Ints
    from bayescluster.region.counts import Counts

DEFAULT_SHARE = 0.15
ROUNDING = 1 + 1e-10
"""A zone exactly at its cap is allowed, however the sum was rounded."""
Form = tuple[float, float]
"""The ratio of the long axis to the short one, and the long axis's angle from east."""
CIRCLE: Form = (1.0, 0.0)
checked_share = partial(checks.fraction, or_one=True)


class Room(NamedTuple):
    """What a zone of any shape may hold."""

    sizes: Floats
    size: float
    among: Flags
    centres: Ints | None = None
    """On a map, the only centres to grow, by position and in rising order."""
    need: Needs = any_method
    """Zones that their method could not take are not even built."""


class Grown(NamedTuple):
    """Orders end to end: for each centre in turn, one of each form. Some may be empty."""

    members: Ints
    lengths: Ints
    centre_names: Sequence[str | int]
    forms: Sequence[Form] = (CIRCLE,)
    place_of: Ints | None = None
    """By area: a number that it shares with those that enter a zone together with it."""
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Recipe(Options):
    kind: ClassVar[str]
    """Its name in results."""
    chosen_by: ClassVar[str | None] = None
    """The option that asks for this shape in place of circles."""

    max_share: float = option(
        DEFAULT_SHARE,
        checked_share,
        Flag(float, "Of the population, else of the expected counts. Default 0.15.", "P"),
    )

    def settled(self, counts: Counts) -> Self:
        """Checked against the region, and in plain values."""
        return self

    def grow(self, counts: Counts, room: Room) -> Grown:
        raise NotImplementedError

    def stored(self) -> dict[str, object]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {"kind": self.kind} | {
            name: value
            for name, value in values.items()
            if value is not None or name.startswith("max_")
        }

    def in_short(self) -> dict[str, object]:
        """For a result's settings."""
        short = {n: v for n, v in self.stored().items() if n not in ("kind", "points")}
        return {"zones": self.kind, **short}


@dataclass(frozen=True, kw_only=True, eq=False)
class MapRecipe(Recipe):
    max_areas: int | None = option(None, checks.whole, Flag(int, "The most areas in a zone.", "N"))
    max_radius: float | None = option(
        None,
        partial(checks.positive, or_zero=True),
        Flag(float, "In the coordinates' unit, or km for degrees.", "R"),
    )
    centres: Iterable[object] | None = option(
        None, None, Flag(str, "Only around these areas.", "ID,ID", parse=checks.names)
    )
    points: object = None
    grid: float | None = option(
        None, checks.positive, Flag(float, "Around a grid of this spacing.", "STEP")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(given is not None for given in (self.centres, self.points, self.grid)) > 1:
            raise InputError("Give only one of centres, points and grid.")
