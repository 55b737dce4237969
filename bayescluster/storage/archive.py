"""The saved form of a result: nested values and arrays in one zip file, with no pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescluster._version import __version__
from bayescluster.errors import InputError
from bayescluster.reading.files import reading
from bayescluster.storage.folder import recover
from bayescluster.views import Record

FORMAT_VERSION = 2
FILE_NAME = "result.zip"


def write_archive(path: Path, kind: str, content: Record) -> None:
    """Write `result.json`, in which each array stands as the name of a `.npy` member."""
    arrays: list[np.ndarray] = []

    def encode(value: object) -> object:
        if isinstance(value, pd.DataFrame):
            columns = [[name, _column(values)] for name, values in value.items()]
            return {"$frame": columns, "rows": len(value)}
        if isinstance(value, np.ndarray) and value.dtype != object:
            arrays.append(value)
            return {"$array": f"{len(arrays) - 1}.npy"}
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return str(value)

    top = {"format": FORMAT_VERSION, "version": __version__, "kind": kind, "content": content}
    text = json.dumps(top, default=encode)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in [
            ("result.json", None),
            *((f"{n}.npy", a) for n, a in enumerate(arrays)),
        ]:
            with archive.open(name, "w", force_zip64=True) as member:
                if array is None:
                    member.write(text.encode())
                else:
                    np.save(member, array, allow_pickle=False)


def _column(values: pd.Series) -> object:
    if pd.api.types.is_numeric_dtype(values):
        plain = isinstance(values.dtype, np.dtype)
        return values.to_numpy() if plain else values.to_numpy(dtype=float, na_value=np.nan)
    return values.astype(object).where(values.notna(), None).tolist()


def read_archive(place: Path) -> tuple[str, dict[str, Any]]:
    """The kind and the content of the result in a folder, or in the archive itself."""
    recover(place if place.name != FILE_NAME else place.parent)
    path = place / FILE_NAME if place.is_dir() else place
    if not path.is_file():
        raise InputError(
            f"'{place}' holds no saved result ({FILE_NAME}). Give the folder that a fit or scan "
            "wrote."
        )
    with reading(path, "a saved result"), zipfile.ZipFile(path) as archive:

        def decode(node: Record) -> object:
            if "$array" in node:
                with archive.open(node["$array"]) as member:
                    return np.lib.format.read_array(member, allow_pickle=False)
            if "$frame" in node:
                return pd.DataFrame(dict(node["$frame"]), index=range(node["rows"]))
            return node

        text = archive.read("result.json")
        head = json.loads(text)
        if head["format"] > FORMAT_VERSION:
            raise InputError(
                f"'{place}' was saved by bayescluster {head['version']} in format "
                f"{head['format']}, and this version reads up to format {FORMAT_VERSION}. Upgrade "
                "to open it."
            )
        return head["kind"], json.loads(text, object_hook=decode)["content"]
