"""Pairing ids that two sources write in different ways.

One rule must serve most of the ids, and it pairs only those for which it leaves no choice.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from bayescluster.reading import ids

Form = Callable[[str], str]
_CODE = r"[A-Z]{0,3}[0-9]+"
_CODE_AND_NAME = [
    re.compile(rf"(?P<code>{_CODE})(\s*[-:\u2013|]\s*|\s+)(?P<name>[^\W\d].*)"),
    re.compile(rf"(?P<name>.*?\S)\s*[(\[](?P<code>{_CODE})[)\]]"),
    re.compile(rf"(?P<name>\D{(4,)}?)\s*[-,:\u2013]\s*(?P<code>{_CODE})"),
]


class Link(NamedTuple):
    pairs: dict[str, str]
    allowing: str = "leading zeros, '.0', accents or letter case"


def code_and_name(cell: str) -> tuple[str, str]:
    """The parts of "420005 Abdon Batista" or "Adair County(19001)"; else the cell, twice."""
    for pattern in _CODE_AND_NAME:
        if found := pattern.fullmatch(cell):
            return found["code"], found["name"]
    return cell, cell


def link(ours: Collection[str], theirs: Collection[str]) -> Link:
    ours, theirs = [name for name in ours if name], [name for name in theirs if name]
    plain, enough = Link(ids.match(ours, theirs)), min(len(ours), len(theirs)) / 2
    if len(plain.pairs) > enough or not enough:
        return plain
    found = [Link(_paired(ours, a, theirs, b), how) for a, b, how in _rules(ours, theirs)]
    best = max(found, key=lambda rule: len(rule.pairs))
    rivals = [rule for rule in found if len(rule.pairs) == len(best.pairs)]
    is_sure = len(best.pairs) > max(enough, 1) and all(r.pairs == best.pairs for r in rivals)
    return best if is_sure else plain


def _code(cell: str) -> str:
    return code_and_name(cell)[0]


def _name(cell: str) -> str:
    return code_and_name(cell)[1]


def _rules(ours: list[str], theirs: list[str]) -> Iterator[tuple[Form, Form, str]]:
    for part in (_code, _name):
        yield part, part, "a code and a name in one cell"
    a, b = _usual_length(ours), _usual_length(theirs)
    if min(a, b) >= 4:  # no check digit guards a shorter code
        yield _code, lambda cell: _digits(_code(cell))[:-1], "a check digit"
        yield lambda cell: _digits(_code(cell))[:-1], _code, "a check digit"
    if min(a, b) >= 2:
        yield _after_letters, _after_letters, "a prefix"
        if a < b:
            yield _code, lambda cell: _code(cell)[-a:], "a prefix"
        if b < a:
            yield lambda cell: _code(cell)[-b:], _code, "a prefix"


def _usual_length(names: list[str]) -> int:
    """Of the codes; the greater where a spreadsheet has dropped some leading zeros."""
    lengths = sorted(len(_code(name)) for name in names[:: len(names) // 500 + 1])
    return lengths[len(lengths) * 3 // 4]


def _digits(code: str) -> str:
    return code.replace("-", "") if re.fullmatch(r"[0-9]+-?[0-9]", code) else ""


def _after_letters(cell: str) -> str:
    """The digits after "US-" or "0500000US"."""
    found = re.search(r"(?:^|\D)([0-9]+)$", _code(cell))
    return found[1] if found else ""


def _paired(ours: list[str], our_form: Form, theirs: list[str], their_form: Form) -> dict[str, str]:
    a, b = _unique(ours, our_form), _unique(theirs, their_form)
    pairs = {a[key]: b[key] for key in a.keys() & b.keys()}
    if our_form is _after_letters:  # "A12" is not "B12": one side must be bare
        return {x: y for x, y in pairs.items() if _code(x).isdigit() or _code(y).isdigit()}
    return pairs


def _unique(names: list[str], form: Form) -> dict[str, str]:
    keys = [ids.loosely(form(name)) for name in names]
    seen = Counter(keys)
    return {key: name for key, name in zip(keys, names, strict=True) if key and seen[key] == 1}
