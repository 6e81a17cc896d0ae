"""The contents of a paper as plain text and numbers, before any format's markup."""

from __future__ import annotations

from dataclasses import dataclass, replace

from popbench._report.export.figures import Figure, figures_of
from popbench._report.export.protocol import protocol
from popbench._report.export.rankings import models_table, overall_tables, ranking_tables
from popbench._report.export.references import Reference, references
from popbench._report.export.table import Table, distinct, slug
from popbench._report.export.task import Task
from popbench._report.export.values import value_tables
from popbench._results.result import ResultTables


@dataclass(frozen=True)
class Section:
    heading: str
    tables: list[Table]
    figures: list[Figure]


@dataclass(frozen=True)
class Paper:
    title: str
    protocol: str
    sections: list[Section]
    references: list[Reference]

    @classmethod
    def of(cls, result: ResultTables) -> Paper:
        tasks = [Task(result, about) for about in result.metadata["tasks"]]
        cited = references(result.metadata)
        sections = [Section("Models", [models_table(result, cited), *overall_tables(result)], [])]
        for task, stem in zip(
            tasks, distinct(slug(task.name) or "task" for task in tasks), strict=True
        ):
            tables = [*ranking_tables(task), *value_tables(task)]
            figures = [replace(each, name=_joined(stem, each.name)) for each in figures_of(task)]
            tables = [replace(each, name=_joined(stem, each.name)) for each in tables]
            if tables or figures:
                sections.append(Section(task.name, tables, figures))
        return cls(result.metadata["name"], protocol(result, tasks), sections, cited)

    @property
    def figures(self) -> list[Figure]:
        return [figure for section in self.sections for figure in section.figures]


def _joined(stem: str, name: str) -> str:
    return name if name.partition("-")[0] == stem == "projection" else f"{stem}-{name}"
