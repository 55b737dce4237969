"""The rows of an input file as text: SaTScan's own layout, or what its import wizard describes."""

import csv
import datetime
import re

import pandas as pd

from bayescluster import limits
from bayescluster.errors import InputError
from bayescluster.reading.files import SHRINK, existing, read_text, reading
from bayescluster.reading.ids import as_text
from bayescluster.reading.satscan.settings import DataFile, Reading

Rows = dict[int, list[str]]
"""By their number in the file."""

ANY_DATE = "unspecifiedPopDate"


def read_rows(file: DataFile, stated: Reading, notes: list[str]) -> Rows:
    path, places = existing(file.path), list[dict[str, str]]()
    if file.kind == "text":
        rows = _split(read_text(path, stated.encoding, notes), file)
    else:
        with reading(path, {"excel": "a workbook"}.get(file.kind, "a dBase table or shapefile")):
            rows, places = (_sheet(file), []) if file.kind == "excel" else _features(file, stated)
    skip = file.skip + file.header if file.kind in ("text", "excel") else 0
    found = {n: row for n, row in enumerate(rows, 1) if n > skip and any(row)}
    if file.fields:
        return {n: _mapped(row, n, places, file) for n, row in found.items()}
    for row in found.values():
        while not row[-1]:
            row.pop()
    return found


def _split(text: str, file: DataFile) -> list[list[str]]:
    limits.enforce("table cells", 3 * text.count("\n"), SHRINK)
    lines, quote = text.splitlines(), file.quote
    if file.delimiter:
        with reading(file.path, f"text split by {file.delimiter!r}"):
            rows = csv.reader(
                lines, delimiter=file.delimiter, quotechar=quote, skipinitialspace=True
            )
            return [[field.strip() for field in row] for row in rows]
    word = re.compile(r"{0}[^{0}]*{0}|\S+".format(re.escape(quote)))
    return [
        [field.strip(quote) for field in word.findall(line)] if quote in line else line.split()
        for line in lines
    ]


def _sheet(file: DataFile) -> list[list[str]]:
    plain = {"header": None, "dtype": object, "keep_default_na": False}
    return _texts(pd.read_excel(file.path, engine="calamine", **plain))


def _features(file: DataFile, stated: Reading) -> tuple[list[list[str]], list[dict[str, str]]]:
    """The attributes, and each shape's middle under the wizard's words for it.

    In degrees the latitude comes first, whichever word does.
    """
    import pyogrio
    import shapely

    is_placed = file.kind == "shapes"
    frame = pyogrio.read_dataframe(file.path, encoding=stated.encoding, read_geometry=is_placed)
    if not is_placed:
        return _texts(frame), []
    shapes, is_round = frame.pop("geometry"), stated.coordinates == "latlong"
    middles = shapely.centroid((shapes.to_crs(4326) if is_round and shapes.crs else shapes).array)
    x, y = shapely.get_x(middles), shapely.get_y(middles)
    words = [word for word in file.fields if word in ("shapeX", "shapeY")]
    columns = zip(words, (y, x), strict=False) if is_round else [("shapeX", x), ("shapeY", y)]
    return _texts(frame), pd.DataFrame(dict(columns)).astype(str).to_dict("records")


def _texts(frame: pd.DataFrame) -> list[list[str]]:
    def text(cell: object) -> str:
        is_date = isinstance(cell, datetime.date) and cell is not pd.NaT
        return f"{cell:%Y/%m/%d}" if is_date else as_text(cell)

    return [[text(cell) for cell in row] for row in frame.astype(object).to_numpy()]


def _mapped(row: list[str], number: int, places: list[dict[str, str]], file: DataFile) -> list[str]:
    words = {"oneCount": "1", "generatedId": f"location{number}", ANY_DATE: ANY_DATE}
    words |= places[number - 1] if places else {}
    fields = []
    for field in file.fields:
        if field in words:
            fields.append(words[field])
        elif field.isdecimal() and 0 < int(field) <= len(row):
            fields.append(row[int(field) - 1])
        elif field not in ("", "0"):
            raise InputError(
                f"Line {number} of '{file.path.name}' has {len(row)} fields, but its "
                f"SourceFieldMap asks for {field!r}. Check that, and its SourceDelimiter."
            )
    return fields
