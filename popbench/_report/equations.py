"""Typesets an equation that a model gives as plain text, such as "P = p0 (1 + r)^t"."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

_NAMES = "alpha beta gamma delta epsilon theta kappa lambda mu nu rho sigma tau phi"
_GREEK = dict(zip(_NAMES.split(), "αβγδεθκλμνρστφ", strict=True))
_BRACKETED = r"\((?:[^()]|\([^()]*\))*\)"
_TOKEN = re.compile(
    rf"\^(?P<raised>{_BRACKETED}|[-−]?[\w.]+(?:{_BRACKETED})?)"
    r"|(?P<word>[^\W\d_²³₀-₉]+(?:'s)?)(?P<index>\d+)?"
    r"|(?P<minus>(?<![^\s(])-)|.",
    re.DOTALL,
)

Shift = Literal["", "sub", "sup"]


class Run(NamedTuple):
    text: str
    is_variable: bool = False
    shift: Shift = ""


def runs(equation: str, shift: Shift = "") -> Iterator[Run]:
    """A letter alone, or one after the d of a derivative, is a variable. A word stays a word."""
    for token in _TOKEN.finditer(equation):
        if (raised := token["raised"]) and not shift:
            yield from runs(raised[1:-1] if raised[0] == "(" else raised, "sup")
        elif word := token["word"]:
            word = _GREEK.get(word, word)
            is_variable = len(word) == 1 or bool(re.fullmatch("d[A-Zt]", word))
            yield Run(word, is_variable, shift)
            if token["index"]:
                yield Run(token["index"], False, shift or ("sub" if is_variable else ""))
        else:
            yield Run("−" if token["minus"] else token[0], False, shift)
