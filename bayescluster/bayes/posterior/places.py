"""From probabilities to decisions: the table of places, and areas to flag."""

import numpy as np
import pandas as pd

from bayescluster.bayes.models.model import Fitted
from bayescluster.compute.arrays import Floats

_COLUMNS = ["direction", "centre", "size", "probability", "cases", "expected"]
_COLUMNS += ["relative_risk", "risk_lower", "risk_upper", "areas"]


def false_discovery_rates(probabilities: Floats) -> Floats:
    """For each area, the expected share of false flags among it and all at least as probable."""
    doubts = np.sort(1 - probabilities)
    count = np.searchsorted(doubts, 1 - probabilities, side="right")
    return np.cumsum(doubts)[count - 1] / count


def places_table(fitted: Fitted, p_any: float, least: float, level: float) -> pd.DataFrame:
    ids, is_series = fitted.counts.ids, fitted.counts.is_series
    rows = [
        {
            "direction": place.direction,
            "centre": ids[place.anchor],
            "size": len(place.areas),
            "probability": place.probability,
            "areas": ids[np.sort(place.areas) if is_series else place.areas].tolist(),
            **fitted.describe(place, level),
        }
        for place in fitted.places(p_any, least, ("high", "low"))
    ]
    index = pd.RangeIndex(1, len(rows) + 1, name="cluster")
    table = pd.DataFrame(rows, columns=_COLUMNS, index=index)
    if is_series:
        table.insert(3, "start", [names[0] for names in table["areas"]])
        table.insert(4, "end", [names[-1] for names in table["areas"]])
    return table
