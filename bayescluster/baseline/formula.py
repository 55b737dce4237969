"""From a formula to the terms of a design."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.reading.table import Table

Terms = tuple[list[str], Floats]
_PIECE = re.compile(
    r"""`(?P<ticked>[^`]+)` | Q\(\s*(?P<mark>["'])(?P<quoted>.*?)(?P=mark)\s*\) | "[^"]*" | '[^']*'
    | \d[\w.]* | (?<![)\]\w.])(?P<name>[^\W\d][\w.]*)(?=(?P<use>\s*(\(|=(?!=)))?)""",
    re.VERBOSE,
)


def formula_terms(
    text: str, table: Table, option: str, values: Callable[[str], pd.Series]
) -> Terms:
    """`values` gives a column's values in the rows that are fitted."""
    import formulaic

    code, columns = _with_aliases(text.split("~")[-1], table, option)
    rows = values(table.need(option, "id")).index if not columns else None
    given = {alias: values(column) for column, alias in columns.items()}
    is_sum = {term.strip() for term in code.split("+")} == given.keys()
    if is_sum and all(series.dtype == float for series in given.values()):  # ten times as quick
        matrix = np.column_stack(list(given.values()))
        return ["Intercept", *map(str, columns)], np.insert(matrix, 0, 1, axis=1)
    data = pd.DataFrame(given, index=rows)

    def spelled(words: str) -> str:
        for column, alias in columns.items():
            words = words.replace(alias, str(column))
        return words

    try:
        with np.errstate(all="ignore"):
            made = formulaic.Formula(code).get_model_matrix(
                data.reset_index(drop=True), context={}, na_action="ignore", output="numpy"
            )
        names, matrix = list(made.model_spec.column_names), np.array(made, dtype=float)
    except Exception as error:
        raise InputError(
            f"The formula {text!r} cannot be used: {spelled(str(error)).splitlines()[0][:200]} "
            "Write it like 'a + C(b) + log(c)', or give a list of column names."
        ) from error
    spare = _spare_constants(matrix, list(made.model_spec.term_slices.values()))
    kept = [at for at in range(len(names)) if at not in spare]
    return [spelled(names[at]) for at in kept], matrix[:, kept]


def _with_aliases(text: str, table: Table, option: str) -> tuple[str, dict[str, str]]:
    """Each column under a name that Python can read, whatever dots or spaces its own has."""
    from formulaic.transforms import TRANSFORMS

    aliases: dict[str, str] = {}

    def alias(name: str) -> str:
        return aliases.setdefault(table.need(option, name), f"column_{len(aliases)}_")

    def replaced(piece: re.Match[str]) -> str:
        if exact := piece["ticked"] or piece["quoted"]:
            return alias(exact)
        if not (name := piece["name"]):
            return piece[0]
        owner, _, method = name.rpartition(".")
        if piece["use"]:
            is_method = owner and table.find(owner) is not None
            return f"{alias(owner)}.{method}" if is_method else name
        is_known = name.split(".")[0] in (*TRANSFORMS, "True", "False", "None")
        return name if is_known and table.find(name) is None else alias(name)

    return _PIECE.sub(replaced, text), aliases


def _spare_constants(matrix: Floats, terms: list[slice]) -> list[int]:
    """A spline's basis may add up to 1, as the intercept does. It then gives up a column."""
    constant = [term for term in terms if np.allclose(matrix[:, term].sum(axis=1), 1)]
    return [term.start for term in constant[1:] if term.stop - term.start > 1]
