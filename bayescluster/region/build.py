"""The one path from a user's tables to validated counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.reading.log import Log
from bayescluster.reading.table import Source
from bayescluster.region import blunders, denominators, placing, rates
from bayescluster.region.counts import Counts, check_expected
from bayescluster.region.covariates import covariates_of, with_label
from bayescluster.region.options import RegionOptions
from bayescluster.region.population_file import populations
from bayescluster.region.strata import Strata
from bayescluster.region.study import Study, study_of
from bayescluster.region.tally import Tally, tally_of


def read_counts(data: Source, options: RegionOptions, log: Log | None = None) -> Counts:
    """The warnings come back in the counts; none is raised."""
    study = study_of(data, options, log or Log())
    tally = tally_of(study)
    geography = placing.place(study.areas, study.columns, options) if study.areas.keys else None
    counts = replace(_counts(study, tally), geography=geography)
    counts = counts.with_margins() if counts.basis == "margins" else counts
    _check(counts, study)
    if tally.suppressed.any() and geography is not None:
        counts = counts.subset(~tally.suppressed)
    if options.sum_over is not None:
        counts = counts.by_area() if options.sum_over == "periods" else counts.by_period()
    return replace(counts, warnings=study.log.notes, sources=tuple(study.log.sources))


def _sizes(study: Study, tally: Tally) -> tuple[Floats | None, Floats | None]:
    """The population and the expected counts as given, with 0 where the cases are suppressed."""
    entries, columns, options = tally.entries, study.columns, study.options
    found = {
        role: denominators.read_size(role, study.sizes, entries, study.areas, columns, options)
        for role in study.sizes
    }
    if study.censuses is not None:
        found["population"] = populations(study.censuses, entries.layout, options)
    elif study.by_person:
        found["population"] = entries.spread()
    elif columns.controls is not None:
        rows = study.areas.rows.keep(entries.source)
        found["population"] = tally.ends.low + entries.spread(
            rows.amounts(columns.controls, counts=True)
        )
    if tally.suppressed.any():
        shown = ~tally.suppressed[:, None, None] if study.areas.keys else ~tally.suppressed[:, None]
        found = {role: values * shown for role, values in found.items()}
    has_holes = not study.areas.keys and tally.suppressed.any()  # margins would fill them
    if not found and (entries.layout.shape[1] == 1 or has_holes):
        raise denominators.no_denominator(study.tables.main)
    if "population" not in found and options.rates is not None:
        raise denominators.no_denominator(study.tables.main)
    return found.get("population"), found.get("expected")


def _counts(study: Study, tally: Tally) -> Counts:
    """All but the geography."""
    entries, (low, high), options = tally.entries, tally.ends, study.options
    layout, (people, given) = entries.layout, _sizes(study, tally)
    size = given if people is None else people
    if high is not low and size is not None:
        high = np.where(size == 0, low, high)
    observed = low if high is low else (low + high) / 2
    expected = observed if given is None else given
    if given is None and people is not None:
        if study.tables.rates is None:
            expected = people * rates.internal_rates(observed, people, layout, study.log)
        else:
            expected = people * rates.external_rates(
                study.tables.rates, layout, study.columns, options, study.log
            )
    covariates = covariates_of(study.areas, entries, study.columns, study.by_person)
    if options.label is not None:
        covariates = with_label(covariates, study.areas, options.label, layout.shape[1])
    has_ranges, has_strata = high is not low and (low < high).any(), len(layout.strata) > 1
    is_internal = given is None and options.rates is None
    is_row_for_row = len(entries.rows) == len(study.tables.main.frame) and not options.where
    return Counts(
        keys=layout.keys or list(layout.periods.labels if layout.periods else []),
        cases=layout.by_cell(observed),
        expected=layout.by_cell(expected),
        population=None if people is None else layout.by_cell(people),
        geography=None,
        periods=layout.periods,
        covariates=covariates,
        integer_ids=_has_integer_ids(study),
        source_cells=entries.cell if is_row_for_row and not study.columns.is_list else None,
        ranges=np.stack([layout.by_cell(low), layout.by_cell(high)]) if has_ranges else None,
        strata=Strata.from_arrays(layout.strata, observed, people) if has_strata else None,
        basis="margins" if size is None else "population" if is_internal else "given",
        label_column=options.label,
    )


def _check(counts: Counts, study: Study) -> None:
    sizes, options = study.sizes, study.options
    named = sizes.get("expected") or sizes.get("population")
    column = named[1] if named else study.censuses.column if study.censuses else study.cases_column
    if study.log.problems and not counts.cases.any():
        return
    try:
        check_expected(counts, column or "cases", may_drop=not options.drop_unmatched)
    except InputError as error:
        study.log.refuse(str(error))
    if study.cases_column is not None and not study.by_person:
        blunders.note_rates(counts, study.cases_column, study.log)
        if counts.periods is not None and not options.cumulative:
            blunders.note_running_totals(counts, study.log)


def _has_integer_ids(study: Study) -> bool:
    """Results for a frame keep integer ids as integers, so that they join back to it."""
    table, id = study.tables.main, study.columns.id
    if study.columns.is_series or table.from_file or len(id) > 1:
        return False
    given = table.frame[id[0]] if id else table.frame.index
    return pd.api.types.is_integer_dtype(given) and all(
        key.lstrip("-").isdigit() and key == str(int(key)) for key in study.areas.keys
    )
