"""Tables and summaries for other programs, in which users' text stays text."""

import io
import json
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayescluster._version import __version__
from bayescluster.compute.arrays import strict
from bayescluster.views import Record

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_IN_A_SHEET = 500_000
"""Cells. A workbook is for reading, and slow to write."""


def joined(value: object) -> object:
    """A list of ids as one text, split by bars."""
    if isinstance(value, list | tuple):
        return "|".join(str(name).replace("\\", "\\\\").replace("|", "\\|") for name in value)
    return value


def for_xml(value: object) -> object:
    value = joined(value)
    return _CONTROL.sub(" ", value) if isinstance(value, str) else value


def _cell(value: object) -> object:
    """Put an apostrophe before what a spreadsheet would run."""
    value = joined(value)
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """Without its geometry; a named index becomes the first column."""
    plain = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
    return plain.reset_index(drop=plain.index.names == [None])


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    plain = _flat(frame)
    for name, values in plain.items():
        if not pd.api.types.is_numeric_dtype(values):
            plain[name] = values.astype(object).map(_cell)
    plain.rename(columns=_cell).to_csv(path, index=False, lineterminator="\n")


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path, workbook: str) -> None:
    """CSV files; and where Excel would garble their letters, a workbook beside them."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    if not all((folder / f"{name}.csv").read_bytes().isascii() for name in tables):
        (folder / workbook).write_bytes(_workbook(tables))


def _workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, table in tables.items():
        sheet, plain = book.create_sheet(name), _flat(table)
        if plain.size > _MOST_IN_A_SHEET:
            sheet.append([f"Too large for this workbook. Import {name}.csv as UTF-8."])
            continue
        rows = [plain.columns, *plain.astype(object).where(plain.notna(), None).to_numpy()]
        for row in rows:
            sheet.append([for_xml(strict(value)) for value in row])
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, str):
                cell.data_type = "s"  # never a formula
        sheet.freeze_panes = "A2"
    book.save(file)
    return file.getvalue()


def write_json(summary: Record, path: Path) -> None:
    text = json.dumps(strict({**summary, "version": __version__}), indent=2, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8")
