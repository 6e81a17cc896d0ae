"""Turns any text into LaTeX that prints it, with pdfLaTeX and its standard fonts."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from itertools import groupby

from pylatexenc.latex2text import LatexNodes2Text
from pylatexenc.latexencode import unicode_to_latex

from popbench._report.export.names import one_line

NON_LATIN = r"\nonlatin"
_MACROS = {
    # The standard fonts lack other scripts, so without \nonlatinfont their code points print.
    NON_LATIN: r"\ifdefined\nonlatinfont{\nonlatinfont#1}\else#2\fi",
    # Latin Modern has these letters, but the package that reaches them is seldom installed.
    r"\vietnamese": (
        r"{\protect\DeclareFontFamily{U}{lmvn}{}"
        + "".join(
            rf"\protect\DeclareFontShape{{U}}{{lmvn}}{style}{{<->t5-lm{font}10}}{{}}"
            for style, font in (("{m}{n}", "r"), ("{bx}{n}", "bx"), ("{m}{it}", "ri"))
        )
        + r"\fontencoding{U}\fontfamily{lmvn}\selectfont\symbol{#2}}"
    ),
    r"\turned": r"\ifdefined\rotatebox\protect\rotatebox[origin=c]{180}{#1}\else#2\fi",
}
_VIETNAMESE_SLOTS = {char: slot for slot, char in enumerate("ỶỷỴỵĐđ", 26)} | {
    char: slot
    for slot, char in enumerate(
        "ÀÁÃẢẠÂẦẤẪẨẬĂẰẮẴẲẶÈÉẼẺẸÊỀẾỄỂỆÌÍĨỈàáãảạâầấẫẩậăằắẵẳặèéẽẻẹêềếễểệìíĩỉ"
        "ỊÒÓÕỎỌÔỒỐỖỔỘƠỜỚỠỞỢÙÚŨỦỤƯỪỨỮỬỰỲÝỸịòóõỏọôồốỗổộơờớỡởợùúũủụưừứữửựỳýỹ",
        128,
    )
    if char > "ă"
}
_TURNED = {"ə": "e", "ǝ": "e", "Ə": r"\large e", "Ǝ": "E", "ɔ": "c", "Ɔ": "C"}

# pylatexenc's commands for other characters need more packages, or print another letter.
_STANDARD = re.compile("[ -·¹-¿×÷ÆæØøßıĲĳŁłŒœΑ-Ωα-ω‐–—‘’“”†‡•…‰′₦€₫№™←→∂∑−√∞∫≈≠≤≥ʼ]")
_CORRECTED = {
    # After a row's \\ these would be read as its options.
    **{char: f"{{{char}}}" for char in "[]*"},
    # BibTeX counts braces even where they are escaped.
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "ɛ": r"\ensuremath{\varepsilon}",
    **dict.fromkeys("ʻʿ", r"\textquoteleft{}"),
    "ʾ": r"\textquoteright{}",
    # An author's own manuscript may not use the encoding T1, which alone has these.
    **{char: r"\UseTextSymbol{T1}" + unicode_to_latex(char) for char in "«»‹›‚„ÐðÞþŊŋ"},
    "Ħ": r"\UseTextSymbol{T1}{\Hwithstroke}",
    "ħ": r"\UseTextSymbol{T1}{\hwithstroke}",
    '"': r"\UseTextSymbol{T1}{\textquotedbl}",
}
# pylatexenc knows few letters that have a mark below or several marks, so these are built up.
_ACCENTS = {
    LatexNodes2Text().latex_to_text(rf"\{name}{{q}}")[-1]: rf"\{name}" for name in "`'^~=u.\"rHvdcb"
} | {"\u0326": r"\textcommabelow", "\u0328": r"\UseTextAccent{T1}{\k}"}
_ABOVE = 230
_SHIFTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_LETTER = re.compile(r".[\u0300-\u036f]*")
_LIGATURES = re.compile(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)")


def escape(text: str) -> str:
    # A word is printed whole in one font, so one Greek letter is a symbol but a Greek name is not.
    words = re.split(r"((?:[^\W\d_][\u0300-\u036f]*)+)", one_line(text))
    runs = [(letter, _is_greek(word)) for word in words for letter in _LETTER.findall(word)]
    parts = []
    for command, group in groupby(runs, lambda run: _command(*run)):
        letters = [letter for letter, _ in group]
        chars = "".join(letters)
        if command == NON_LATIN:
            parts.append(f"{NON_LATIN}{{{chars}}}{{{_code_points(chars)}}}")
        elif command:
            parts.append(f"{command}{{{escape(unicodedata.normalize('NFKC', chars))}}}")
        else:
            parts += [_latin(letter) or "" for letter in letters]
    return _LIGATURES.sub("{}", "".join(parts))


def definitions(latex: str) -> str:
    """Return the lines that define the commands which `escape` has put into `latex`."""
    return "".join(
        f"\\providecommand{{{name}}}[2]{{{body}}}\n"
        for name, body in _MACROS.items()
        if f"{name}{{" in latex
    )


def _is_greek(word: str) -> bool:
    return len(word) > 2 and all(unicodedata.name(char, "").startswith("GREEK") for char in word)


def _command(letter: str, in_greek_word: bool) -> str:
    if shift := _SHIFTS.get(unicodedata.decomposition(letter[0]).partition(" ")[0]):
        return shift
    return NON_LATIN if in_greek_word or _latin(letter) is None else ""


def _code_points(chars: str) -> str:
    return r"\allowbreak{}".join(f"{{[}}U+{ord(char):04X}{{]}}" for char in chars)


@cache
def _latin(letter: str) -> str | None:
    """Return None for a letter, with its marks, that the standard fonts cannot print."""
    if letter in _CORRECTED:
        return str(_CORRECTED[letter])
    if letter in _VIETNAMESE_SLOTS:
        return rf"{{\vietnamese{{{letter}}}{{{_VIETNAMESE_SLOTS[letter]}}}}}"
    if letter in _TURNED:
        return rf"{{\turned{{{_TURNED[letter]}}}{{{_code_points(letter)}}}}}"
    if _STANDARD.fullmatch(letter):
        return str(unicode_to_latex(letter))
    base, *marks = list(unicodedata.normalize("NFD", letter))
    above = sum(unicodedata.combining(mark) == _ABOVE for mark in marks)
    # TeX puts an accent above only on a bare letter, so there is one at most, and it is innermost.
    if not (base.isascii() and base.isalpha() and above < 2 and _ACCENTS.keys() >= set(marks)):
        return None
    base = rf"\{base}" if above and base in "ij" else base
    for mark in sorted(marks, key=unicodedata.combining, reverse=True):
        base = f"{_ACCENTS[mark]}{{{base}}}"
    return f"{{{base}}}"
