"""The file in which a study keeps each finished replicate, so that it can resume."""

import contextlib
import hashlib
import json
import uuid
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

FILE_NAME = "replicates.jsonl"


class Replicate(TypedDict):
    candidates: list[list[float]]
    """For each: its score, whether it is flagged, its new cells, and the true ones among them."""
    converged: bool
    weights: NotRequired[list[list[float]]]
    """Those two numbers again, by population. The first release did not keep them."""
    periods: NotRequired[list[list[float]]]
    """In a replay: each period's top score, and the top one among clusters that touch the truth."""


class Journal:
    """Lines of [key, value]. A key holds all that its value depends on, so none can go stale."""

    def __init__(self, folder: Path | None) -> None:
        self._path = None if folder is None else folder / FILE_NAME
        entries = {}
        if self._path is not None and self._path.exists():
            for line in self._path.read_text(errors="replace").splitlines():
                with contextlib.suppress(ValueError, TypeError):  # cut short by an interruption
                    key, value = json.loads(line)
                    entries[key] = value
        self.seed: int | None = entries.pop("seed", None)
        self.replicates: dict[str, Replicate] = entries

    def begin(self, seed: int) -> None:
        self._append([("seed", seed)])

    def add(self, replicates: dict[str, Replicate]) -> None:
        self.replicates |= replicates
        self._append(list(replicates.items()))

    def _append(self, entries: list[object]) -> None:
        if self._path is not None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                file.write("".join("\n" + json.dumps(entry) for entry in entries))


def digest(*parts: object) -> str:
    """A key. Journals outlive releases, so the same parts must always give the same one."""

    def plain(value: object) -> object:
        if isinstance(value, pd.DataFrame):
            return [list(value.columns), pd.util.hash_pandas_object(value.astype(str)).to_numpy()]
        if isinstance(value, np.ndarray | pd.Series):
            return hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
        return uuid.uuid4().hex if callable(value) else repr(value)  # a function may have changed

    text = json.dumps(parts, default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]
