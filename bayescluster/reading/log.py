"""What a reading has assumed, opened and found wrong."""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from bayescluster.errors import InputError


@dataclass
class Log:
    lenient: bool = False
    """Gather the problems that reading can get past, where the first would stop it."""
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def refuse(self, text: str) -> None:
        """If this returns, the caller sets the faulty part aside and reads on."""
        if not self.lenient:
            raise InputError(text)
        if text not in self.problems:
            self.problems.append(text)


def advice(**options: object) -> str:
    """Flags as they are typed, in brackets: (--map-id "County Code"). True is a switch."""
    words = []
    for name, value in options.items():
        words.append("--" + name.replace("_", "-"))
        if value is not True:
            words.append(_quoted(str(value)))
    return f"({' '.join(words)})"


def _quoted(text: str) -> str:
    """Double quotes where they will do, since every shell knows them."""
    if re.fullmatch(r"[\w.,:/+][\w.,:=/+-]*", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\]|!(?!=)', text) else f'"{text}"'
