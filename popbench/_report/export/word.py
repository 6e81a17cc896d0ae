"""Writes the paper as a Word file, with ruled tables and the figures."""

from __future__ import annotations

import io
from collections import Counter

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Cm, Emu, Pt, RGBColor
from docx.text.paragraph import Paragraph

from popbench._report.equations import Run, runs
from popbench._report.export.drawing import draw
from popbench._report.export.names import one_line
from popbench._report.export.paper import Paper, PrintedColumn, PrintedTable
from popbench._report.export.references import bibtex

_FONT = "Times New Roman"
_TEXT_WIDTH = Cm(17)
_CELL_MARGINS = Pt(11)
_CHARACTER_WIDTH = 0.53
"""In ems, a little above that of a digit."""


def word_files(paper: Paper) -> dict[str, bytes]:
    document = _blank(one_line(paper.title))
    document.add_heading("Protocol", 2)
    document.add_paragraph(one_line(paper.protocol))
    numbers: Counter[str] = Counter()
    for section in paper.sections:
        document.add_heading(one_line(section.heading), 2)
        for paragraph in section.paragraphs:
            document.add_paragraph(one_line(paragraph))
        for table in section.tables:
            _caption(
                document, "Table", numbers, table.caption
            ).paragraph_format.keep_with_next = True
            _table(document, table)
            document.add_paragraph().add_run(one_line(table.note)).font.size = Pt(8)
        for figure in section.figures:
            picture = document.add_paragraph()
            picture.alignment = WD_ALIGN_PARAGRAPH.CENTER
            picture.paragraph_format.keep_with_next = True
            picture.add_run().add_picture(io.BytesIO(draw(figure, "png")))
            _caption(document, "Figure", numbers, figure.caption)
    document.add_heading("References", 2)
    for reference in paper.references:
        layout = document.add_paragraph(one_line(reference.text)).paragraph_format
        layout.left_indent, layout.first_line_indent = Cm(0.7), Cm(-0.7)
    saved = io.BytesIO()
    document.save(saved)
    return {"paper.docx": saved.getvalue(), "references.bib": bibtex(paper.references).encode()}


def _blank(title: str) -> Document:
    document = docx.Document()
    properties = document.core_properties
    properties.title, properties.author, properties.comments = title[:255], "", ""
    page = document.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    for name, size in {"Normal": 10.5, "Caption": 10, "Heading 1": 16, "Heading 2": 12}.items():
        font = document.styles[name].font
        # A theme's font would take precedence over the one named here.
        for theme in font.element.xpath(".//w:rFonts"):
            theme.getparent().remove(theme)
        font.name, font.size, font.color.rgb = _FONT, Pt(size), RGBColor(0, 0, 0)
    document.styles["Caption"].font.bold = False
    document.add_heading(title, 1)
    return document


def _caption(document: Document, kind: str, numbers: Counter[str], text: str) -> Paragraph:
    """Number with a field, so that Word renumbers the captions in the author's manuscript."""
    numbers[kind] += 1
    paragraph = document.add_paragraph(f"{kind} ", "Caption")
    field = _element("fldSimple", instr=rf"SEQ {kind} \* ARABIC")
    field.append(paragraph.add_run(str(numbers[kind]))._r)
    paragraph._p.append(field)
    paragraph.add_run(f". {one_line(text)}")
    return paragraph


def _table(document: Document, table: PrintedTable) -> None:
    size, widths = _layout(table)
    style = _cell_style(document, size)
    grid = document.add_table(0, len(table.columns))
    grid.alignment, grid.autofit = WD_TABLE_ALIGNMENT.CENTER, False
    for grid_column, width in zip(grid.columns, widths, strict=True):
        grid_column.width = Emu(width)
    rows = [tuple(column.title for column in table.columns), *table.rows]
    for number, texts in enumerate(rows):
        row = grid.add_row()
        rules = (
            {"top": 8, "bottom": 4}
            if not number
            else {"bottom": 8}
            if number == len(rows) - 1
            else {}
        )
        if not number:
            row._tr.get_or_add_trPr().append(_element("tblHeader"))
        for cell, column, text in zip(row.cells, table.columns, texts, strict=True):
            paragraph = cell.paragraphs[0]
            # Assigning paragraph.style would search every style again for each cell.
            paragraph._p.style = style
            paragraph.paragraph_format.keep_with_next = number < 3 or len(rows) < 30
            if column.style == "number":
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            is_equation = number and column.style == "equation"
            for run in runs(one_line(text)) if is_equation else [Run(one_line(text))]:
                font = paragraph.add_run(run.text).font
                if run.is_variable or run.shift:
                    font.italic = run.is_variable
                    setattr(
                        font, "subscript" if run.shift == "sub" else "superscript", bool(run.shift)
                    )
            if rules:
                borders = _element("tcBorders")
                borders.extend(_element(s, val="single", sz=str(n)) for s, n in rules.items())
                cell._tc.get_or_add_tcPr().append(borders)


def _cell_style(document: Document, size: float) -> str:
    name = f"Table text {size:g}"
    if name not in document.styles:
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = document.styles["Normal"], Pt(size)
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(1), Pt(1), 1
    return str(document.styles[name].style_id)


def _layout(table: PrintedTable) -> tuple[float, list[int]]:
    """Return the largest font size at which no number wraps, and the columns' widths."""
    lengths = [_length(column) for column in table.columns]
    room = _TEXT_WIDTH - _CELL_MARGINS * len(lengths)
    size = min(max(int(2 * room / Pt(_CHARACTER_WIDTH * sum(lengths))) / 2, 6), 9)
    character = min(Pt(size * _CHARACTER_WIDTH), room / sum(lengths))
    return size, [int(character * length + _CELL_MARGINS) for length in lengths]


def _length(column: PrintedColumn) -> float:
    # Titles may wrap between words, and are mostly capitals, which are wider.
    title = 1.35 * max(map(len, column.title.split()), default=1)
    return max(title, min(max(map(len, column.cells)), 45 if column.wraps else 32))


def _element(name: str, **attributes: str) -> BaseOxmlElement:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})
