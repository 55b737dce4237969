"""The file in which a study keeps each finished replicate, so that it can resume."""

import contextlib
import json
from pathlib import Path
from typing import Any

FILE_NAME = "replicates.jsonl"


class Journal:
    """Lines of [key, value]. A key holds all that its value depends on, so none can go stale."""

    def __init__(self, folder: Path | None) -> None:
        self._path = None if folder is None else folder / FILE_NAME
        self.entries: dict[str, Any] = {}
        if self._path is not None and self._path.exists():
            for line in self._path.read_text(errors="replace").splitlines():
                with contextlib.suppress(
                    ValueError, TypeError
                ):  # a line cut short by an interruption
                    key, value = json.loads(line)
                    self.entries[key] = value

    def add(self, entries: dict[str, Any]) -> None:
        self.entries |= entries
        if self._path is not None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                file.write("".join("\n" + json.dumps(entry) for entry in entries.items()))
