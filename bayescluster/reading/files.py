"""Opening files: existence, size, archives and text encodings."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import os
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from bayescluster import limits
from bayescluster.errors import InputError, listing
from bayescluster.reading.log import advice

PathLike = str | os.PathLike[str]

_MARKS = [  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "cp949", "cp950", "gb18030"]
_COMPRESSED = {".gz": gzip.GzipFile, ".bz2": bz2.BZ2File, ".xz": lzma.LZMAFile}
_PACKED = [  # what a zip file is opened for: the first kind that it holds
    (".shp",),
    (".gpkg", ".geojson", ".topojson"),
    (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".dbf"),
    (".txt", ".dat", ".json"),
]
SHRINK = "Keep only the columns and rows that the analysis needs, or simplify the boundaries."


@dataclass(frozen=True)
class Dialect:
    """What the user has said about how the files are written."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    crs_given: bool = False
    is_main: bool = True
    """In any other file, what the file itself proves overrides `encoding` and `decimal`."""


def existing(path: PathLike) -> Path:
    """A local file that is there and, unpacked, not too large."""
    with suppress(RuntimeError):  # a name such as "~data.csv" is no home folder
        path = path if Path(path).is_file() else Path(path).expanduser()
    path = Path(path)
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"'{path}' {problem}. Check the path.")
    with reading(path, "a file"):
        size = path.stat().st_size
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
    limits.enforce("unpacked bytes", size, f"That is '{path.name}'. {SHRINK}")
    return path


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an error that names the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"'{path.name}' cannot be read as {kind}: {str(error)[:200] or type(error).__name__}. "
            "Check that it is complete and that its ending matches its format."
        ) from error


@contextmanager
def unpacked(path: Path, part: str | None) -> Iterator[tuple[Path, str | None]]:
    """The file itself, or what it holds in a temporary folder; and `part`, unless it chose that."""
    ending = path.suffix.lower()
    if ending != ".zip" and ending not in _COMPRESSED:
        yield path, part
        return
    with tempfile.TemporaryDirectory() as folder:
        with reading(path, "an archive"):
            if ending == ".zip":
                inner, part = _unzip(path, part, Path(folder))
            else:
                with _COMPRESSED[ending](path) as packed:
                    _copy(packed, inner := Path(folder) / path.stem)
        yield existing(inner), part


def _unzip(path: Path, part: str | None, folder: Path) -> tuple[Path, str | None]:
    with zipfile.ZipFile(path) as archive:
        members = {PurePosixPath(n): n for n in archive.namelist() if "__MACOSX" not in n}
        kinds = [[file for file in members if file.suffix.lower() in kind] for kind in _PACKED]
        if not any(kinds):
            raise InputError(f"'{path.name}' holds no table or map. Name the file to read.")
        names = {str(part).casefold()}
        named = [
            f for kind in kinds for f in kind if names & {f.stem.casefold(), f.name.casefold()}
        ]
        files = named[:1] or next(kind for kind in kinds if kind)
        if len(files) > 1:
            raise InputError(
                f"'{path.name}' has the layers or files {listing((f.stem for f in files), 20)}. "
                f"Choose one with layer {advice(layer=files[0].stem)}."
            )
        stem = re.sub(r'[\\:*?"<>|]', "_", files[0].stem)
        for file, name in members.items():
            if (file.parent, file.stem) == (files[0].parent, files[0].stem) and file.suffix[
                1:
            ].isalnum():
                with archive.open(name) as packed:
                    _copy(packed, folder / (stem + file.suffix))
    return folder / (stem + files[0].suffix), None if named else part


def _copy(packed: IO[bytes] | io.BufferedIOBase, target: Path) -> None:
    with target.open("wb") as file:
        while block := packed.read(1 << 22):
            file.write(block)
            limits.enforce("unpacked bytes", file.tell(), SHRINK, about=True)


def read_utf8(path: Path, encoding: str | None, notes: list[str], *, insist: bool) -> bytes:
    """A text file as UTF-8. Unless `insist`, a file that is valid UTF-8 overrides `encoding`."""
    with reading(path, "text"):
        raw = path.read_bytes()
    if (encoding is None or not insist) and b"\0" not in raw:
        with suppress(UnicodeError):
            if raw.isascii() or raw.decode():
                return raw.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    return read_text(path, encoding, notes).encode(errors="replace")


def read_text(path: Path, encoding: str | None, notes: list[str]) -> str:
    """Decode a file. A code page that had to be guessed is reported in `notes`."""
    with reading(path, "text"):
        raw = path.read_bytes()
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(raw)
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"encoding {encoding!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if chosen:
            raise InputError(
                f"'{path.name}' is not {chosen} text ({error}). Give another encoding (--encoding)."
            ) from None
        _refuse_mixed(raw, path)
        chosen = _code_page(raw)
        text = raw.decode(chosen, errors="replace")
        letters = sorted(set(re.findall("[^\0-\x7f]", text)))  # no word: it may be a name
        notes.append(
            f"'{path.name}' is not UTF-8, and was read as {chosen}, which gives the letters "
            f"{listing(letters, 8)}. Confirm or change it with encoding {advice(encoding=chosen)}."
        )
    if text.count("\0") < text.count("\n") and not re.search("[\x01-\x08]", text[:1000]):
        text = text.replace("\0", "")  # the padding of fixed-width exports
    if "\0" in text:
        raise InputError(f"'{path.name}' is not a text file. Save it as CSV or xlsx.")
    return text.rstrip("\x1a")


def _refuse_mixed(raw: bytes, path: Path) -> None:
    """UTF-8 with a few stray bytes would turn to nonsense in any code page."""
    text = raw.decode(errors="replace")
    strays, accented = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if accented > 3 * strays:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"'{path.name}' is UTF-8 except in line {line}, which is in another encoding. "
            "Retype that line, or give one encoding for the file (--encoding)."
        )


def _unmarked_utf16(raw: bytes) -> str | None:
    head = raw[:2000]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else None


def _code_page(raw: bytes) -> str:
    """Western European unless the text makes clearly more sense in another code page."""
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(raw) if not line.isascii())
    sample = b"".join(itertools.islice(lines, 500))[:1_000_000]
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None:
        return "cp1252"
    if best.encoding == "cp932" and re.search("[\uff61-\uff9f]{2}", str(best)):
        best = from_bytes(sample, cp_isolation=["gb18030", "cp949"]).best() or best  # not kana
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    return "cp1252" if western and western[0].chaos <= best.chaos + 0.05 else best.encoding
