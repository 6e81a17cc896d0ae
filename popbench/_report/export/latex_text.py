"""Turns any text into LaTeX that prints it, with pdfLaTeX and its standard fonts."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from itertools import groupby

from popbench._report.export.table import one_line

NON_LATIN_MACRO = (
    r"\providecommand{\nonlatin}[2]{\ifdefined\nonlatinfont{\nonlatinfont#1}\else#2\fi}"
)
"""The standard fonts lack other scripts, so without `\\nonlatinfont` their code points print."""


def _commands(form: str, listed: str) -> dict[str, str]:
    return {entry[0]: form.replace("@", entry[1:]) for entry in listed.split()}


_SYMBOLS = {
    **{char: f"\\{char}" for char in "#$%&_"},
    # After a row's \\ these would be read as its options.
    **{char: f"{{{char}}}" for char in "[]*"},
    **_commands(
        r"\text@{}",
        r"\backslash {braceleft }braceright ^asciicircum ~asciitilde <less >greater |bar "
        "`asciigrave –endash —emdash ‘quoteleft ’quoteright “quotedblleft ”quotedblright "
        "…ellipsis ¡exclamdown ¿questiondown §section ¶paragraph £sterling €euro °degree "
        "©copyright ®registered ‰perthousand ʻquoteleft ʼquoteright",
    ),
    **_commands(r"{\@}", "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi"),
    **_commands(
        r"\UseTextSymbol{T1}{\@}",
        '"textquotedbl ðdh ÐDH þth ÞTH đdj ĐDJ ŋng ŊNG '
        "«guillemotleft »guillemotright „quotedblbase",
    ),
    **_commands(
        r"\ensuremath{@}",
        r"−- ×\times ·\cdot ±\pm ÷\div ≤\leq ≥\geq ≠\neq ≈\approx ∞\infty √\surd ∑\sum ∫\int "
        r"∂\partial →\rightarrow †\dagger ′' µ\mu α\alpha β\beta γ\gamma δ\delta ε\varepsilon "
        r"ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda μ\mu ν\nu ξ\xi π\pi ρ\rho σ\sigma τ\tau "
        r"υ\upsilon φ\varphi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi "
        r"Σ\Sigma Φ\Phi Ψ\Psi Ω\Omega",
    ),
}
_ACCENTS = {
    **_commands(
        r"\@",
        "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0306u \u0307. \u0308\" \u030ar \u030bH \u030cv "
        "\u0323d \u0326textcommabelow \u0327c \u0331b",
    ),
    "\u0328": r"\UseTextAccent{T1}{\k}",
}
_SHIFTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_LIGATURES = re.compile(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)")


def escape(text: str) -> str:
    # A word is printed whole in one font, so one Greek letter is a symbol but a Greek name is not.
    words = re.split(r"([^\W\d_]+)", one_line(text))
    runs = [(char, len(word) > 2 and not _is_latin(word)) for word in words for char in word]
    parts = []
    for command, group in groupby(runs, lambda run: _command(*run)):
        chars = "".join(char for char, _ in group)
        if command == r"\nonlatin":
            points = r"\allowbreak{}".join(f"{{[}}U+{ord(char):04X}{{]}}" for char in chars)
            parts.append(rf"\nonlatin{{{chars}}}{{{points}}}")
        elif command:
            parts.append(f"{command}{{{escape(unicodedata.normalize('NFKC', chars))}}}")
        else:
            parts += [_latin(char) or "" for char in chars]
    return _LIGATURES.sub("{}", "".join(parts))


def _is_latin(word: str) -> bool:
    return sum(unicodedata.name(char, "").startswith("GREEK") for char in word) < len(word)


def _command(char: str, in_greek_word: bool) -> str:
    if shift := _SHIFTS.get(unicodedata.decomposition(char).partition(" ")[0]):
        return shift
    return r"\nonlatin" if in_greek_word or _latin(char) is None else ""


@cache
def _latin(char: str) -> str | None:
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    base, *marks = list(unicodedata.normalize("NFD", char))
    if not (base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks)):
        return None
    # An accent below must be outermost, since TeX puts one above only on a single letter.
    for mark in sorted(marks, key=unicodedata.combining, reverse=True):
        base = f"{_ACCENTS[mark]}{{{base}}}"
    return f"{{{base}}}"
