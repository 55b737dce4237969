"""Indirect standardisation: the rate of each stratum."""

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Floats, ratio
from bayescluster.errors import InputError, listing
from bayescluster.reading import ids
from bayescluster.reading.log import Log
from bayescluster.reading.table import Table
from bayescluster.region.columns import Columns, named
from bayescluster.region.layout import Layout
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import numbered
from bayescluster.region.timeline import dates_of


def internal_rates(cases: Floats, population: Floats, layout: Layout, log: Log) -> Floats:
    """Each stratum's rate over all areas and periods."""
    size = len(layout.strata)
    observed, at_risk = (_in_order(values.reshape(-1, size)) for values in (cases, population))
    if size > 1 and (empty := (observed > 0) & (at_risk == 0)).any():
        log.refuse(
            f"Strata {listing(np.array(layout.strata)[empty])} have cases but no population "
            "anywhere. Check their spelling, merge them with another stratum, or leave them out "
            "with where (--where)."
        )
    return ratio(observed, at_risk, 0)


def _in_order(values: Floats) -> Floats:
    """Each column's sum, taken row by row: the same on any machine, to the last bit."""
    total = np.zeros((1, values.shape[1]))
    for at in range(0, len(values), 50_000):
        total = np.vstack([total, values[at : at + 50_000]]).cumsum(axis=0)[-1:]
    return total[0]


def external_rates(
    table: Table, layout: Layout, columns: Columns, options: RegionOptions, log: Log
) -> Floats:
    """Periods by strata, from a reference table that may have the time column."""
    rows = numbered(table, log)
    if (column := table.find("rate")) is not None:
        rates = rows.amounts(column)
        remedy = "Give rates per person: divide rates per 100,000 by 100,000."
        rows.refuse(rates > 1, column, "is above 1", remedy)
    elif table.find("cases") is not None and table.find("population") is not None:
        amounts = [rows.amounts(table.find(n), counts=True) for n in ("cases", "population")]
        rates = ratio(amounts[0], amounts[1], 0)
    else:
        raise InputError(
            f"The reference rates in {table.name} need a column 'rate', or 'cases' and "
            "'population'."
        )
    theirs = rows.strata([table.need("strata", name) for name in options.strata_names]).texts
    spelling = ids.match(layout.strata, theirs)
    ours = np.array([[spelling.get(label, label) for label in layout.strata]], dtype=object)
    timeline, time = layout.timeline, named(table, columns.time or options.time or "time")
    if timeline is not None and time is not None:
        labels = np.array([*timeline.steps.labels, ""], dtype=object)
        at = timeline.steps_of(dates_of(rows, time, options, timeline.steps.weeks), options, log)
        inside = (at >= 0) & (at < len(timeline.steps))
        theirs, rates = (theirs + " in " + labels[at])[inside], rates[inside]
        ours = ours + " in " + labels[:-1, None]
    index = pd.Index(theirs, dtype=object)
    if index.has_duplicates:
        raise InputError(
            f"{table.name} has several rates for {listing(index[index.duplicated()])}. "
            "Keep one row for each stratum."
        )
    found = index.get_indexer(ours.ravel()).reshape(ours.shape)
    if (found < 0).any():
        raise InputError(
            f"{table.name} has no rate for {listing(ours[found < 0])}. Add those rows."
        )
    if timeline is None or not timeline.is_merged:
        return rates[found]
    by_step = np.broadcast_to(rates[found], (len(timeline.steps), len(layout.strata)))
    return pd.DataFrame(by_step).groupby(timeline.period).sum().to_numpy()
