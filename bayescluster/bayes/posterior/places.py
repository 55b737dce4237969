"""From probabilities to decisions: the table of places, and areas to flag."""

import numpy as np
import pandas as pd

from bayescluster.bayes.models.model import Fitted, Place
from bayescluster.compute.arrays import Floats
from bayescluster.region.counts import Counts

_COLUMNS = ["direction", "centre", "size", "start", "end", "probability", "cases", "expected"]
_COLUMNS += ["relative_risk", "risk_lower", "risk_upper"]


def false_discovery_rates(probabilities: Floats) -> Floats:
    """For each area, the expected share of false flags among it and all at least as probable."""
    doubts = np.sort(1 - probabilities)
    count = np.searchsorted(doubts, 1 - probabilities, side="right")
    return np.cumsum(doubts)[count - 1] / count


def places_table(fitted: Fitted, p_any: float, least: float, level: float) -> pd.DataFrame:
    counts = fitted.counts
    places = fitted.places(p_any, least, ("high", "low"))
    rows = [_row(counts, place) | dict(fitted.describe(place, level)) for place in places]
    columns = _COLUMNS if counts.periods else [c for c in _COLUMNS if c not in ("start", "end")]
    extra = [name for name in (rows[0] if rows else ()) if name not in (*_COLUMNS, "areas")]
    index = pd.RangeIndex(1, len(rows) + 1, name="cluster")
    return pd.DataFrame(rows, columns=[*columns, *extra, "areas"], index=index)


def _row(counts: Counts, place: Place) -> dict[str, object]:
    areas = np.sort(place.areas) if counts.is_series else place.areas
    cells = place.areas, place.periods
    row: dict[str, object] = {
        "direction": place.direction,
        "centre": counts.ids[_middle(counts, place)],
        "size": len(areas),
        "probability": place.probability,
        "cases": counts.cases[cells].sum(),
        "expected": counts.expected[cells].sum(),
        "areas": counts.ids[areas].tolist(),
    }
    if counts.periods is not None:
        labels = counts.ids[areas] if counts.is_series else counts.periods.labels[place.periods]
        row |= {"start": labels[0], "end": labels[-1]}
    if counts.ranges is not None:
        low, high = (bound[cells].sum() for bound in counts.ranges)
        row |= {"cases": low if low == high else np.nan, "cases_min": low, "cases_max": high}
    return row


def _middle(counts: Counts, place: Place) -> int:
    """The area nearest to the place's centre of gravity; of equals, the more probable."""
    if counts.geography is None:
        return place.anchor
    points = counts.geography.embed(counts.geography.points[place.areas])
    distance = np.linalg.norm(points - points.mean(axis=0), axis=1)
    return int(place.areas[np.argmax(distance <= distance.min() * (1 + 1e-6))])
