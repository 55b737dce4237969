"""The lines of a parameter file, read by key. It remembers which keys were asked for."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from bayescluster.errors import InputError
from bayescluster.reading.files import existing, read_text
from bayescluster.reading.satscan.settings import DataFile

Meaning = TypeVar("Meaning")
_KINDS = {"0": "text", "1": "dbase", "2": "shapes", "3": "excel", "4": "excel"}
_KIND_BY_ENDING = {".dbf": "1", ".shp": "2", ".xlsx": "3", ".xls": "3"}


class Entries:
    def __init__(self, path: Path, encoding: str | None, notes: list[str]) -> None:
        self.path, self.name, self._asked = path, f"'{path.name}'", set[str]()
        lines = (line.strip() for line in read_text(existing(path), encoding, notes).splitlines())
        pairs = [line.partition("=") for line in lines if "=" in line and line[0] not in ";#["]
        self.pairs = [(key.strip(), value.strip()) for key, _, value in pairs]
        self._values = {key.lower(): value for key, value in reversed(self.pairs)}

    def text(self, key: str, default: str = "") -> str:
        self._asked.add(key.lower())
        return self._values.get(key.lower()) or default

    def shown(self, key: str) -> str:
        return f"{key}={self.text(key)}"

    def is_on(self, key: str) -> bool:
        return is_set(self.text(key))

    def number(self, key: str, default: float, least: float = 0) -> float:
        """A comma is a decimal mark here: SaTScan writes numbers in the computer's language."""
        return self._parsed(key, self.text(key, str(default)).replace(",", "."), least)

    def numbers(self, key: str, default: str) -> list[float]:
        return [self._parsed(key, part, 0) for part in self.text(key, default).split(",")]

    def _parsed(self, key: str, text: str, least: float) -> float:
        try:
            if least <= (value := float(text)) < 1e15:
                return value
        except ValueError:
            pass
        raise InputError(
            f"{self.name} has {key}={self.text(key)!r}, where a number from {least:g} is needed."
        )

    def choose(self, key: str, meanings: Mapping[str, Meaning], default: str = "") -> Meaning:
        """By default, the first meaning."""
        value = self.text(key, default or next(iter(meanings)))
        if value not in meanings:
            raise InputError(
                f"{self.name} has {key}={value}, which is not supported. "
                f"The supported values are {', '.join(sorted(meanings))}."
            )
        return meanings[value]

    def file(self, key: str) -> DataFile | None:
        if not (written := self.text(key).strip('"')):
            return None
        path, source = _found(self.path.parent, written), f"{key}-Source"
        delimiter, fields = self.text(f"{source}Delimiter"), self.text(f"{source}FieldMap")
        return DataFile(
            path,
            self.choose(f"{source}Type", _KINDS, _KIND_BY_ENDING.get(path.suffix.lower(), "0")),
            "\t" if delimiter in ('"\t"', r"\t") else delimiter.strip('"').strip(),
            self.text(f"{source}Grouper", '"')[0],
            int(self.number(f"{source}Skip", 0)),
            self.is_on(f"{source}FirstRowHeader"),
            tuple(field.strip() for field in fields.split(",")) if fields else (),
        )

    def not_asked(self) -> list[tuple[str, str]]:
        return [(k, v) for k, v in self.pairs if is_set(v) and k.lower() not in self._asked]


def is_set(value: str) -> bool:
    return value.lower() not in ("", "0", "n", "no", "false")


def _found(folder: Path, written: str) -> Path:
    """These files travel between machines, so a path is tried as written, then by ever shorter
    ends of it below the parameter file, and last by its folder and name below the folder above.
    """
    route = PureWindowsPath(written)
    parts = route.parts[bool(route.anchor) :]
    tries = [(folder, parts[at:]) for at in range(len(parts))]
    tries += [(folder.resolve().parent, parts[at:]) for at in range(len(parts) - 1)]
    if _is_file(plain := folder / written.replace("\\", "/")):
        return plain
    found = (_in_any_case(start, rest) for start, rest in tries)
    return next((path for path in found if _is_file(path)), folder / route.name)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _in_any_case(path: Path, parts: tuple[str, ...]) -> Path:
    """Windows does not tell capitals from small letters."""
    for part in parts:
        try:
            alike = [other for other in path.iterdir() if other.name.lower() == part.lower()]
        except OSError:
            alike = []
        path = alike[0] if len(alike) == 1 else path / part
    return path
