"""Opening files: existence, size, and text encodings."""

import codecs
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayescluster import limits
from bayescluster.errors import InputError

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
SHRINK = "Keep only the columns and rows that the analysis needs, or simplify the boundaries."


def existing(path: PathLike) -> Path:
    """A local file that is there and, unpacked, not too large."""
    path = Path(path).expanduser()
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
        sample = next((word for word in text.replace(",", " ").split() if not word.isascii()), "")
        notes.append(
            f"'{path.name}' is not UTF-8, and was read as {chosen}, which gives {sample[:40]!r}. "
            "If names look wrong, give the encoding (--encoding)."
        )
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

    sample = b"\n".join([line for line in raw[:1_000_000].splitlines() if not line.isascii()][:500])
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None:
        return "cp1252"
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    return "cp1252" if western and western[0].chaos <= best.chaos + 0.05 else best.encoding
