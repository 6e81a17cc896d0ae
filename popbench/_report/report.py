"""A result as its answer and its sections. The terminal, page, workbook and paper draw this."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Sequence
from functools import cached_property

from popbench._core.errors import InputError, nearest
from popbench._report.answer import estimates_answer, projection_answer
from popbench._report.outlook import Outlook, outlooks
from popbench._report.parts import Answer, Medium, Section
from popbench._report.task import Task, read_tasks
from popbench._report.verdicts import main_ranking, ranking_answer
from popbench._results.result import ResultTables

_SECTIONS = f"{__package__}.sections"


class Report:
    def __init__(self, result: ResultTables, medium: Medium, models: Sequence[str] = ()) -> None:
        """With `models`, tables and charts show only those. Ranks and verdicts are still of all."""
        self.result, self.record, self.medium = result, result.record, medium
        for label in models:
            if label not in self.record.models:
                labels = list(self.record.models)
                raise InputError(f"this result has no model '{label}'. {nearest(label, labels)}")
        self.tasks = read_tasks(result, models)
        self.outlooks: dict[Task, Outlook] = {each.task: each for each in outlooks(self.tasks)}
        self.ranking = main_ranking(self.tasks)

    @cached_property
    def lead(self) -> Task | None:
        """The task whose figures are the answer, if any."""
        first = self.tasks[0]
        if self.record.command == "intercensal" and first.model and first.lead:
            return first
        return next(iter(self.outlooks), None)

    @cached_property
    def main(self) -> Task:
        """The task that a reader should see first."""
        tested = self.ranking.main if self.ranking else None
        return self.lead or tested or min(self.tasks, key=lambda task: not task.ranked)

    @cached_property
    def summary_panel(self) -> str:
        """The key of the panel with the evidence for the answer."""
        advice = self.lead.about.advice if self.lead else None
        if advice and (advice.own or advice.peers) and len(advice.models) > 1:
            return f"{self.main.key}-evidence"
        return self.ranking.key if self.ranking else self.main.key

    @cached_property
    def answer(self) -> Answer:
        if self.outlooks:
            return projection_answer(list(self.outlooks.values()), self.medium)
        if self.lead:
            return estimates_answer(self.lead)
        return ranking_answer(self.ranking, self.tasks)

    @cached_property
    def model_keys(self) -> dict[str, str]:
        """What stands for each model's label in links, from the most trusted model down."""
        trusted = self.main.candidates or (self.ranking.rows if self.ranking else [])
        labels = [*(row.model for row in trusted), *(m for t in self.tasks for m in t.models)]
        return {label: f"model-{n}" for n, label in enumerate(dict.fromkeys(labels), 1)}

    def sections(self) -> list[Section]:
        """Every module in the folder `sections` has a function `sections(report)`."""
        modules = pkgutil.iter_modules(importlib.import_module(_SECTIONS).__path__)
        builders = (importlib.import_module(f"{_SECTIONS}.{m.name}").sections for m in modules)
        found = (section for build in builders for section in build(self) if section.panels)
        return sorted(found, key=lambda section: section.order)
