"""Indirect standardisation, and lists of individual cases."""

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Floats, Ints, ratio
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.ids import Texts
from bayescluster.reading.table import Column, Table
from bayescluster.region.columns import Columns
from bayescluster.region.layout import Layout
from bayescluster.region.periods import Periods
from bayescluster.region.rows import Rows


def internal_rates(stratum: Texts, cases: Floats, population: Floats) -> Floats:
    """Each row's reference rate: that of its stratum over all areas and periods."""
    codes, names = pd.factorize(stratum)
    observed, at_risk = np.bincount(codes, cases), np.bincount(codes, population)
    if len(names) > 1 and (empty := (observed > 0) & (at_risk == 0)).any():
        raise InputError(
            f"Strata {listing(names[empty])} have cases but no population anywhere. "
            "Check their spelling, or merge them with another stratum."
        )
    return ratio(observed, at_risk, 0)[codes]


def external_rates(table: Table, columns: Columns, layout: Layout) -> Floats:
    """Each row's rate from a reference table, by stratum and, if it has the column, by period."""
    stratum, periods = layout.stratum, layout.periods
    reference = Rows(table, ids.as_texts(table.frame.index), "row")
    if (column := table.find("rate")) is not None:
        rates = reference.amounts(column)
        remedy = "Give rates per person: divide rates per 100,000 by 100,000."
        reference.refuse(rates > 1, column, "is above 1", remedy)
    elif table.find("cases") is not None and table.find("population") is not None:
        amounts = [reference.amounts(table.find(n), counts=True) for n in ("cases", "population")]
        rates = ratio(amounts[0], amounts[1], 0)
    else:
        raise InputError(
            f"The reference rates in {table.name} need a column 'rate', or 'cases' and "
            "'population'."
        )
    theirs = reference.strata([table.need("strata", name) for name in columns.strata])
    spelling = ids.match(stratum, theirs)
    ours = np.array([spelling.get(label, label) for label in stratum], dtype=object)
    if periods is not None and (column := table.find(columns.time)) is not None:
        labels = np.array([*periods.labels, ""], dtype=object)
        at = _periods_in(reference, column, periods)
        inside = (at >= 0) & (at < len(periods))
        theirs, rates = (theirs + " in " + labels[at])[inside], rates[inside]
        ours = ours + " in " + labels[layout.period]
    index = pd.Index(theirs, dtype=object)
    if index.has_duplicates:
        raise InputError(
            f"{table.name} has several rates for {listing(index[index.duplicated()])}. "
            "Keep one row for each stratum."
        )
    found = index.get_indexer(ours)
    if (found < 0).any():
        raise InputError(
            f"{table.name} has no rate for {listing(ours[found < 0])}. Add those rows."
        )
    return rates[found]


def _periods_in(rows: Rows, column: Column, periods: Periods) -> Ints:
    codes, moments = rows.moments(column)
    what = f"Column {column!r} of {rows.table.name}"
    at = periods.containing(moments, what)
    inside = [(m, p) for m, p in zip(moments, at, strict=True) if 0 <= p < len(periods)]
    if periods.unit != "number" and any(m.last >= periods.edges[p + 1] for m, p in inside):
        raise InputError(f"{what} is coarser than the periods, such as {periods.labels[0]!r}.")
    return at[codes]


def count_cases(listed: Table, columns: Columns, layout: Layout, notes: list[str]) -> Floats:
    """Count listed cases up to the table's rows, keyed by (area, period, stratum)."""
    time, keys, periods, targets = columns.time, layout.keys, layout.periods, layout.targets
    if (column := listed.find("cases")) is not None and set(ids.as_texts(listed.frame[column])) - {
        "1"
    }:
        raise InputError(
            f"{listed.name} has counts in column {column!r}, but a case list has one row for each "
            "case. Put the counts in the main table instead."
        )
    cases = Rows(listed, ids.as_texts(listed.frame.index), "row")
    area = period = np.zeros(len(cases), dtype=int)
    if not columns.is_series:
        names = cases.labels(column := listed.need("id", columns.id))
        spelling = ids.match(names, keys)
        area = pd.Index(keys, dtype=object).get_indexer([spelling.get(name) for name in names])
        problem = f"has ids that are not in the table ({listing(names[area < 0])})"
        cases.refuse(area < 0, column, problem, "Correct them, or add those areas.")
    if periods is not None and len(cases):
        dated = listed.find(time) or listed.find("date") or listed.need("time", time)
        period = _periods_in(cases, dated, periods)
    inside = (period >= 0) & (period < (len(periods) if periods else 1))
    if not inside.all():
        notes.append(
            f"{counted(int((~inside).sum()), 'case')} in {listed.name} fall outside the table's "
            "periods and were left out."
        )
    stratum = cases.strata([listed.need("strata", name) for name in columns.strata])
    first = np.flatnonzero(~targets.duplicated())
    found = targets[first].get_indexer(pd.MultiIndex.from_arrays([area, period, stratum]))
    if (lost := inside & (found < 0)).any():
        raise InputError(
            f"The table has no population for the cases in {cases.name(lost)} of {listed.name} "
            f"(strata {listing(stratum[lost])}). Spell the strata alike, or add the missing rows."
        )
    return np.bincount(first[found[inside]], minlength=len(targets)).astype(float)
