"""Circles, and ellipses of each shape at evenly spaced angles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from bayescluster import checks, limits
from bayescluster.errors import InputError
from bayescluster.options import Flag, option
from bayescluster.zones.recipe import CIRCLE, Form
from bayescluster.zones.shapes.circles import Circles


def _ratios(name: str, given: object) -> list[float]:
    ratios = [checks.positive(name, shape) for shape in checks.several(given)]
    if not ratios or min(ratios) < 1:
        raise InputError(
            f"shapes are ratios of the long axis to the short, 1 or more: not {given}."
        )
    return ratios


@dataclass(frozen=True, kw_only=True, eq=False)
class Ellipses(Circles):
    kind, chosen_by = "ellipses", "shapes"

    shapes: Sequence[float] = option(
        (1.5, 2, 3, 4, 5),
        _ratios,
        Flag(str, "Add ellipses with these axis ratios.", "1.5,2,3", parse=checks.numbers),
    )
    angles: int | Sequence[int] | None = None
    first_angle: float = option(90, partial(checks.positive, or_zero=True))

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [int(3 * ratio) for ratio in self.shapes] if self.angles is None else self.angles
        turns = [checks.whole("angles", turn) for turn in checks.several(given)]
        if len(turns) not in (1, len(self.shapes)):
            raise InputError("angles must be one number, or one for each of the shapes.")
        object.__setattr__(self, "angles", turns * (len(self.shapes) // len(turns)))

    def forms(self) -> list[Form]:
        counts = checks.several(self.angles)
        limits.enforce("grid centres", sum(counts), "Use fewer angles.")
        pairs = [pair for pair in zip(self.shapes, counts, strict=True) if pair[0] > 1]
        return [
            CIRCLE,
            *(
                (s, (self.first_angle + 180 * turn / n) % 180)
                for s, n in pairs
                for turn in range(n)
            ),
        ]
