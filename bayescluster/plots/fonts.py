"""Installed fonts for the letters that matplotlib's own lacks, such as Chinese and Japanese."""

import functools
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def cover(figure: Figure) -> None:
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            usual = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
            lacking = frozenset(c for c in text.get_text() if c != "\n" and not _has(usual, c))
            text.set_fontfamily([*text.get_fontfamily(), *_families(lacking)])


def _has(font: FT2Font, letter: str) -> bool:
    return bool(font.get_char_index(ord(letter)))


def _families(letters: frozenset[str]) -> list[str]:
    """Each time the font that has the most of those still lacking."""
    names = []
    while letters and (fonts := _installed()):
        path = max(fonts, key=lambda path: sum(ord(c) in fonts[path] for c in letters))
        if not (had := {c for c in letters if ord(c) in fonts[path]}):
            break
        names.append(_registered(path))
        letters -= had
    return names


@functools.cache
def _installed() -> dict[str, set[int]]:
    """From the system, since matplotlib's own list misses fonts added after its first run."""
    fonts: dict[str, set[int]] = {}
    seen = set()
    paths = sorted(font_manager.findSystemFonts())
    for path in sorted(paths, key=lambda path: "sans" not in path.lower()):
        with suppress(RuntimeError, OSError):
            font = FT2Font(path)
            is_plain = font.style_name.lower() in ("regular", "book", "normal", "medium", "w3")
            is_useful = font.scalable and "resort" not in font.family_name.lower()
            if is_plain and is_useful and font.family_name not in seen:
                seen.add(font.family_name)
                fonts[path] = set(font.get_charmap())
    return fonts


@functools.cache
def _registered(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name
