"""Writes each table as a booktabs file, and a document that holds them all."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby

from popbench._core.notes import say
from popbench._report.equations import runs
from popbench._report.export.latex_text import NON_LATIN, definitions, escape
from popbench._report.export.paper import Figure, Paper, PrintedColumn, PrintedTable
from popbench._report.export.references import bibtex

_LINES_ON_A_PAGE = 48
_WRAPS_AT = 48
_WRAPPING = r"p{0.45\linewidth}"
_SHIFTS = {"sub": r"\textsubscript", "sup": r"\textsuperscript"}
_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{iftex,booktabs,graphicx}
\ifpdftex\usepackage[T1]{fontenc}\usepackage{lmodern}\fi
% To print names in other scripts, remove the % below, name a font that has them, and use xelatex.
% \usepackage{fontspec}\newfontfamily\nonlatinfont{Noto Serif}
\newcommand{\fitwidth}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\setlength{\belowcaptionskip}{4pt}
\setlength{\tabcolsep}{4pt}
\setlength{\emergencystretch}{3em}
\renewcommand{\topfraction}{1}
\renewcommand{\textfraction}{0}
\setcounter{totalnumber}{9}
"""


def latex_files(paper: Paper) -> dict[str, bytes]:
    tables = [table for section in paper.sections for table in section.tables]
    texts = {
        "paper.tex": "\n".join(_document(paper)),
        "protocol.tex": escape(paper.protocol),
        **{f"{table.name}.tex": "\n".join(_table(table)) for table in tables},
    }
    texts = {name: definitions(text) + text for name, text in texts.items()}
    texts["references.bib"] = bibtex(paper.references).rstrip()
    if any(f"{NON_LATIN}{{" in text for text in texts.values()):
        say(
            "LaTeX's standard fonts lack some of the letters, which will print as codes such as "
            "[U+6771]. The top of paper.tex says how to choose a font; --format docx needs none."
        )
    return {name: f"{text}\n".encode() for name, text in texts.items()}


def _document(paper: Paper) -> Iterator[str]:
    yield _PREAMBLE
    yield r"\begin{document}"
    yield rf"\begin{{center}}\Large {escape(paper.title)}\end{{center}}"
    yield r"\section*{Protocol}"
    yield r"\input{protocol}"
    for section in paper.sections:
        yield f"\n\\section*{{{escape(section.heading)}}}"
        yield from (f"{escape(paragraph)}\n" for paragraph in section.paragraphs)
        yield from (rf"\input{{{table.name}}}" for table in section.tables)
        yield from map(_figure, section.figures)
        yield r"\clearpage"
    yield "\n" + r"\section*{References}"
    yield "% The same works are in references.bib, to cite from your own manuscript."
    yield r"\begin{list}{}{\leftmargin=2em \itemindent=-2em}\raggedright"
    yield from (rf"\item {escape(reference.text)}" for reference in paper.references)
    yield r"\end{list}"
    yield r"\end{document}"


def _figure(figure: Figure) -> str:
    return (
        rf"\IfFileExists{{{figure.name}.pdf}}{{\begin{{figure}}[!htbp]\centering"
        f"\n  \\includegraphics{{{figure.name}.pdf}}"
        f"\n  \\caption{{{escape(figure.caption)}}}\\label{{fig:{figure.name}}}"
        "\n\\end{figure}}{}"
    )


def _table(table: PrintedTable) -> Iterator[str]:
    """Split a long table into floats, which unlike a longtable suit two columns and one pass."""
    yield r"% Needs \usepackage{booktabs}. paper.tex's \fitwidth shrinks a wide table."
    yield r"\providecommand{\fitwidth}[1]{#1}"
    pages = _pages(table)
    for page, rows in enumerate(pages):
        yield r"\begin{table}[!htbp]\centering\small"
        if page:
            yield r"\tablename~\thetable, continued.\par\smallskip"
        else:
            yield rf"\caption{{{escape(table.caption)}}}\label{{tab:{table.name}}}"
        layout = "".join(_WRAPPING if c.wraps else "lr"[c.style == "number"] for c in table.columns)
        yield rf"\fitwidth{{\begin{{tabular}}{{{layout}}}"
        yield r"\toprule"
        yield " & ".join(map(_title, table.columns)) + r" \\"
        yield r"\midrule"
        yield from (_row(table, row) for row in rows)
        yield r"\bottomrule"
        yield r"\end{tabular}}"
        if table.note and page == len(pages) - 1:
            yield rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {escape(table.note)}}}"
        yield r"\end{table}"


def _title(column: PrintedColumn) -> str:
    """Break a title that is wider than its numbers."""
    above, _, below = column.title.rpartition(" ")
    if column.style != "number" or not above or len(column.title) <= max(map(len, column.cells)):
        return escape(column.title)
    return rf"\shortstack[r]{{{escape(above)}\\\strut {escape(below)}}}"


def _row(table: PrintedTable, cells: tuple[str, ...]) -> str:
    pairs = zip(table.columns, cells, strict=True)
    texts = (_typeset(c) if column.style == "equation" else escape(c) for column, c in pairs)
    return " & ".join(texts) + r" \\"


def _typeset(equation: str) -> str:
    pieces = []
    for shift, own in groupby(runs(equation), lambda run: run.shift):
        text = "".join(
            rf"\({text}\)" if is_variable and text.isascii() else escape(text) or " "
            for text, is_variable, _ in own
        )
        pieces.append(f"{_SHIFTS[shift]}{{{text}}}" if shift else text)
    return "".join(pieces)


def _pages(table: PrintedTable) -> list[list[tuple[str, ...]]]:
    """Split the rows into pages of about equal length."""
    wraps = [index for index, column in enumerate(table.columns) if column.wraps]
    rows = table.rows
    lines = [1 + sum(len(row[index]) // _WRAPS_AT for index in wraps) for row in rows]
    count = math.ceil(sum(lines) / _LINES_ON_A_PAGE)
    pages: list[list[tuple[str, ...]]] = [[] for _ in range(count)]
    above, heads = 0, rows[0]
    for row, height in zip(rows, lines, strict=True):
        # A page that starts within a place's or a model's rows must name it again.
        start = next((index for index, cell in enumerate(row) if cell), 0)
        heads = heads[:start] + row[start:]
        page = pages[above * count // sum(lines)]
        page.append(row if page else heads)
        above += height
    return [page for page in pages if page]
