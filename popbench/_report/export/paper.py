"""A report as the plain text of a paper, task by task, before any format's markup."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from popbench._report.export.names import distinct, slug
from popbench._report.export.protocol import protocol
from popbench._report.export.references import Reference, references
from popbench._report.parts import Bars, Facts, Lines, Medium, Table, Text, flattened
from popbench._report.report import Report
from popbench._report.wording import as_plain, joined, short
from popbench._results.result import ResultTables

Figure = Lines | Bars
_MARK = "†"


@dataclass(frozen=True)
class PrintedColumn:
    title: str
    cells: list[str]
    style: str

    @property
    def wraps(self) -> bool:
        return self.style in ("prose", "equation")


@dataclass(frozen=True)
class PrintedTable:
    name: str
    caption: str
    columns: list[PrintedColumn]
    note: str

    @classmethod
    def of(cls, table: Table, name: str) -> PrintedTable:
        columns = [
            PrintedColumn(
                c.title, [short(t) if c.style == "model" else t for t in c.texts], c.style
            )
            for c in table.in_text(_MARK, on_paper=True)
        ]
        note = joined(*table.footnotes(f"{_MARK} "))
        return cls(name, table.caption or table.title, columns, note)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Chapter:
    heading: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[PrintedTable] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)


@dataclass(frozen=True)
class Paper:
    title: str
    protocol: str
    sections: list[Chapter]
    references: list[Reference]

    @classmethod
    def of(cls, result: ResultTables, models: Sequence[str] = ()) -> Paper:
        report = Report(result, Medium.PAPER, models)
        cited = references(result.record, models)
        return cls(result.record.name, protocol(report), _chapters(report), cited)

    @property
    def figures(self) -> list[Figure]:
        return [figure for section in self.sections for figure in section.figures]


def _chapters(report: Report) -> list[Chapter]:
    """What is about no one task comes first. A task's files are named after it."""
    names = [task.name for task in report.record.tasks]
    stems = dict(zip(names, distinct(slug(name) or "task" for name in names), strict=True))
    general: dict[str, Chapter] = {}
    of_tasks = {name: Chapter(name) for name in names}
    tables: list[str] = []
    figures: list[str] = []

    def unused(stem: str, name: str, used: list[str]) -> str:
        name = slug(name)
        is_whole = not stem or name.partition("-")[0] == stem == "projection"
        used.append(distinct([*used, name if is_whole else f"{stem}-{name}"])[-1])
        return used[-1]

    for section in report.sections():
        for panel in section.panels:
            stem = stems[panel.task.name] if panel.task else ""
            chapter = general.setdefault(section.key, Chapter(section.title))
            chapter = of_tasks[panel.task.name] if panel.task else chapter
            for part in flattened(panel.parts):
                if isinstance(part, Text):
                    chapter.paragraphs.append(as_plain(part.text))
                elif isinstance(part, Facts):
                    chapter.paragraphs.extend(as_plain(f"{k}: {v}") for k, v in part.items if v)
                elif isinstance(part, Table):
                    chapter.tables.append(PrintedTable.of(part, unused(stem, part.name, tables)))
                else:
                    chapter.figures.append(replace(part, name=unused(stem, part.name, figures)))
    chapters = [*general.values(), *of_tasks.values()]
    return [c for c in chapters if c.paragraphs or c.tables or c.figures]
