"""From covariates to a design matrix."""

import shlex
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.baseline.formula import Terms, formula_terms
from bayescluster.baseline.options import Covariates
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError, listing
from bayescluster.reading import ids
from bayescluster.reading.numbers import readings
from bayescluster.reading.table import Table
from bayescluster.region.counts import Counts


class Design(NamedTuple):
    """A matrix with a row for each cell that is fitted, as the product of two factors."""

    names: list[str]
    basis: Floats
    """Orthogonal columns of mean square 1."""
    triangle: Floats


def factored(names: list[str], matrix: Floats) -> Design:
    basis, triangle = np.linalg.qr(matrix)
    root = np.sqrt(len(matrix))
    return Design(names, np.asfortranarray(basis * root), triangle / root)  # quicker by column


def available(counts: Counts) -> pd.DataFrame:
    """The region's covariates, and the terms that it supplies where no column has the name."""
    n_areas, n_periods = counts.cases.shape
    extra = {name: values.ravel() for name, values in counts.arrays().items() if name != "cases"}
    extra["id"] = np.repeat(counts.keys, n_periods)
    if counts.periods is not None:
        calendar = counts.periods.calendar().assign(period=counts.periods.labels)
        calendar["trend"] = np.arange(len(calendar), dtype=float)
        repeats = 1 if counts.is_series else n_areas
        extra |= {str(name): np.tile(values, repeats) for name, values in calendar.items()}
    own = Table(counts.covariates, "")
    supplied = {name: values for name, values in extra.items() if own.find(name) is None}
    return pd.concat([own.frame, pd.DataFrame(supplied, index=own.frame.index)], axis=1)


def design_of(counts: Counts, covariates: Covariates, cells: Ints, option: str) -> Design:
    """A row for each of `cells`. A list holds column names, which are never evaluated."""
    if covariates is None or not len(covariates):
        return factored(["Intercept"], np.ones((len(cells), 1)))
    table = Table(counts.covariates, "The region")
    named = covariates.split("+") if isinstance(covariates, str) else checks.several(covariates)
    if any(table.find(str(name).strip()) is None for name in named):
        table = Table(available(counts), "The region")
    fitted = np.bincount(cells, minlength=counts.cases.size) > 0
    values = partial(_checked, counts, table, fitted=fitted)
    if isinstance(covariates, str) and table.find(covariates) is None:
        names, matrix = formula_terms(covariates, table, option, values)
    else:
        columns = [table.need(option, name) for name in checks.several(covariates)]
        names, matrix = _from_columns({column: values(column) for column in columns})
    for name, term in zip(names, matrix.T, strict=True):
        wrong = np.zeros(len(fitted), dtype=bool)
        wrong[fitted] = ~np.isfinite(term)
        _refuse(counts, wrong, name, "is not finite")
    check_rank(names, matrix)
    return factored(names, matrix[np.cumsum(fitted)[cells] - 1])


def groups_of(counts: Counts, group: str, cells: Ints) -> Ints:
    fitted = np.bincount(cells, minlength=counts.cases.size) > 0
    table = Table(available(counts), "The region")
    labels = ids.as_texts(table.frame[column := table.need("group", group)])
    _refuse(counts, (labels == "") & fitted, column, "is missing")
    codes, names = pd.factorize(labels[cells], sort=True)
    if len(names) < 2:
        raise InputError(f"Column {column!r} has only one group. A random intercept needs several.")
    return codes


def _refuse(counts: Counts, wrong: Flags, column: str, problem: str) -> None:
    if wrong.any():
        raise InputError(
            f"Covariate {column!r} {problem} for {counts.name_cells(wrong)}. "
            "Fill it in, or leave out the covariate or those areas."
        )


def _checked(counts: Counts, table: Table, column: str, fitted: Flags) -> pd.Series:
    values = table.frame[column]
    _refuse(counts, pd.isna(values.array) & fitted, column, "is missing")
    if pd.api.types.is_numeric_dtype(values):
        numbers = values.to_numpy(dtype=float)
        _refuse(counts, np.isinf(numbers) & fitted, column, "is infinite")
        return pd.Series(numbers, values.index) if fitted.all() else values[fitted].astype(float)
    if column in counts.covariates and not isinstance(values.dtype, pd.CategoricalDtype):
        levels = {level: readings(level) != (None, None) for level in values.dropna().unique()}
        words = [level for level, is_number in levels.items() if not is_number]
        if 2 * len(words) < len(levels):  # numbers with a few stray marks are not categories
            _refuse(
                counts,
                values.isin(words).to_numpy() & fitted,
                column,
                f"is {listing(words, 3)}, not a number,",
            )
            if any(len(set(readings(level))) > 1 for level in levels):
                raise InputError(
                    f"Covariate {column!r} holds numbers as text, such as {listing(levels, 2)}. "
                    "Convert it, or give the file's decimal mark (--decimal)."
                )
    kept = values[fitted]
    return (
        kept.cat.remove_unused_categories()
        if hasattr(kept, "cat")
        else kept.astype(str).astype("category")
    )


def _from_columns(columns: dict[str, pd.Series]) -> Terms:
    names, parts = ["Intercept"], [np.ones(len(next(iter(columns.values()))))]
    for name, values in columns.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            _check_levels(name, values)
            names += [f"{name}[T.{level}]" for level in values.cat.categories[1:]]
            parts += [
                values.cat.codes.to_numpy() == code for code in range(1, len(values.cat.categories))
            ]
        else:
            names.append(name)
            parts.append(values.to_numpy())
    return names, np.column_stack(parts).astype(float)


def _check_levels(name: str, values: pd.Series) -> None:
    count = len(values.cat.categories)
    if count < 2 or count >= len(values) or count * len(values) > 1e8:
        raise InputError(
            f"Covariate {name!r} has {count:,} categories in {len(values):,} rows, which cannot be "
            "fitted. Merge categories, or leave it out of the covariates. It may then serve as a "
            f"random intercept (--group {shlex.quote(str(name))})."
        )


def check_rank(names: list[str], matrix: Floats) -> None:
    rows, columns = matrix.shape
    if not 0 < columns < rows:
        raise InputError(
            f"The baseline has {columns} terms for {rows} rows. It needs some, and fewer than rows."
        )
    scaled = matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    triangle = np.asarray(np.linalg.qr(scaled, mode="r"))
    if len(spare := np.flatnonzero(np.abs(np.diag(triangle)) < 1e-9)):
        at = spare[0]
        weights = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
        others = [name for name, weight in zip(names, weights, strict=False) if abs(weight) > 1e-6]
        raise InputError(
            f"The covariates are collinear: {names[at]!r} follows from "
            f"{listing(others) or 'nothing, being all 0'}. Leave one of them out."
        )
