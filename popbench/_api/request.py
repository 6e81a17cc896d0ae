"""Turns the arguments of `project` or `intercensal` into an experiment, and runs it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popbench._api import outputs
from popbench._api.rivals import rivals
from popbench._core.arrays import Ints
from popbench._core.errors import InputError
from popbench._core.names import ONLY_SERIES
from popbench._core.notes import say
from popbench._core.paths import user_path
from popbench._core.serialize import serialize
from popbench._experiment.areas import totals_of
from popbench._experiment.document import Document, Place
from popbench._experiment.entries import Entries
from popbench._experiment.metadata import covered_series
from popbench._experiment.pipeline import carry_out
from popbench._experiment.plan import make_plan
from popbench._experiment.schema import ModelSpec, Task
from popbench._experiment.sources import Sources
from popbench._experiment.task_plan import counted_twice, misses_its_total
from popbench._experiment.validation import parse
from popbench._fits.fitter import Fitter
from popbench._models.cohort_model import NEEDS_AGES, CohortModel
from popbench._models.needs import cannot_serve
from popbench._registry.registry import Registry
from popbench._report.notes import for_terminal, sentences
from popbench._report.past_errors import BACKTEST
from popbench._results.printed import FILES, printed_table
from popbench._results.result import ResultTables
from popbench._results.run_record import Printed
from popbench._tables.load import as_source
from popbench._windows.design import SAMPLE
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.window import Window

_MODEL: Place = ("model",)
_FLAGS = ("to", "on", "ages", "control", "scenarios", "totals", "postcensal", "peers")


@dataclass(frozen=True)
class _Arguments(Document):
    """An experiment that was made from a command's arguments, whose faults name the flag."""

    def locate(self, place: Place) -> str:
        if place[:1] == _MODEL:
            keys = [key for key in place if isinstance(key, str)]
            return "--model" if keys[-1] == "model" else "--option"
        return next((f"--{key}" for key in place if key in _FLAGS), self.name)

    def task_fault(self, place: Place, task: str, message: object) -> InputError:
        return InputError(f"{self.name}: {message}")


class Request:
    def __init__(
        self,
        command: str,
        source: Any,
        options: Mapping[str, Any],
        plugins: Sequence[str | Path],
        out: str | Path | None,
    ) -> None:
        self._command, self._plugins = command, list(plugins)
        self._out = None if out is None else user_path(out)
        self._check_writable()
        self.source = as_source(source, **options)
        self._arguments = _Arguments({}, self.source.label)
        self._registry = Registry.load([user_path(plugin) for plugin in plugins])
        self._sources = Sources(self._registry.readers, self._arguments)
        self._loaded = self._sources.observed(self.source, ("data",))
        self.data = self._loaded.observed
        table = self._sources.as_read[self._loaded]
        doubted = misses_its_total(table) and not self.source.series
        self.can_add_up = not (doubted or counted_twice(self.data, table))

    def model(self, model: Any, option: Mapping[str, Any] | None, kind: str) -> ModelSpec:
        """Return the one model that was asked for, labelled so that no rival takes its name."""
        model = model or self._registry.default(kind)
        given = dict(model) if isinstance(model, Mapping) else {"model": model}
        for name, value in (option or {}).items():
            group, dot, key = name.partition(".")
            given[group] = {**given.get(group, {}), key: value} if dot else value
        spec = parse(ModelSpec, given, self._arguments, _MODEL)
        listed = Entries({_MODEL: [spec]}, self._registry, self._sources, self._arguments)
        entries = listed.at[_MODEL]
        if len(entries) > 1:
            raise InputError("--model: these lists make several models. Give one value for each.")
        built = entries[0].factory.build()
        if isinstance(built, CohortModel) and "age" not in self.source.by:
            raise InputError(f"--model: {entries[0].label} {NEEDS_AGES}.")
        if reason := cannot_serve(built, kind):
            raise InputError(f"--model: {entries[0].label} {reason}. See `popbench models`.")
        return spec.model_copy(update={"label": entries[0].label}) if len(given) > 1 else spec

    def task(self, **keys: Any) -> Task:
        given = {
            key: value for key, value in keys.items() if value is not None and value is not False
        }
        return parse(Task, {**given, "whole_persons": True}, self._arguments, ())

    def backtest(self, model: ModelSpec, windows: Sequence[Window], **keys: Any) -> Task:
        own = model.label or serialize(model.model)
        others, notes = rivals(self._registry, windows) if windows else ([], [])
        others = [name for name in others if name != own]
        self._sources.notes += notes
        if len(self.data.series) > SAMPLE:
            keys |= {"sample": SAMPLE, "whole_persons": True}
        return Task.model_validate({"name": BACKTEST, "models": [model, *others], **keys})

    def run(
        self, tasks: Sequence[Task], title: str | None, what: str, fitter: Fitter, peers: Any = None
    ) -> ResultTables:
        """With no `title`, name the result after the areas that it covers and `what` it is."""
        by_age = [own.cls.name for own in self._registry.built_ins("metric") if own.cls.by_age]
        experiment = {
            "name": title or what,
            "data": self.source,
            "peers": peers,
            "plugins": self._plugins,
            "tasks": list(tasks),
            "metrics": [*(by_age if "age" in self.source.by else []), "mape", "medape", "malpe"],
        }
        # Planning lets go of the table as it was read.
        total = None if title else self._named_total()
        plan = make_plan(replace(self._arguments, content=experiment), sources=self._sources)
        self._check_writable(plan.files)
        if not title:
            title = f"{self._place(covered_series(plan.tasks[0]), total)}: {what}"
            plan = replace(plan, experiment=plan.experiment.model_copy(update={"name": title}))
        with fitter:
            result = carry_out(plan, fitter, title)
        return replace(result, record=result.record.model_copy(update={"command": self._command}))

    def deliver(
        self,
        result: ResultTables,
        totals: bool,
        answer: list[list[str]],
        every_note: bool,
        components: bool = False,
    ) -> pd.DataFrame:
        """Say the answer's paragraphs, write any result asked for, and return the rows to print."""
        self._refuse_if_empty(result)
        for line in [*filter(None, map(" ".join, answer)), *for_terminal(result, every_note)]:
            say(line)
        summary = [*chain.from_iterable(answer), *sentences(result, "warning")]
        printed = Printed(totals=totals, by=list(self.source.by), components=components)
        record = result.record.model_copy(update={"summary": summary, "printed": printed})
        result = replace(result, record=record)
        table = printed_table(result)
        if self._out is not None:
            outputs.write(result, self._out, table)
        return table

    def _refuse_if_empty(self, result: ResultTables) -> None:
        task = result.record.tasks[0]
        (label,), fits = task.models, result.fits[result.fits["task"] == task.name]
        rows = result.forecasts[result.forecasts["task"] == task.name]
        # A census year has its count, whatever the model does.
        modelled = ~rows["year"].isin(np.floor(task.censuses)) | any(fits["status"] == "ok")
        if (rows["forecast"].notna() & modelled).any():
            return
        cut = "history" in result.record.models[label].options
        remedy = "a longer history, or another --model" if cut else "another --model, or add data"
        verb = "was skipped" if fits["status"].iloc[0] == "skipped" else "failed"
        raise InputError(
            f"{self.source.label}: {label} {verb}: {fits['message'].iloc[0]}. Choose {remedy}."
        )

    def _place(self, covered: Ints, total: str | None) -> str:
        """Name the one place, or the total that holds all the others, or else count the areas."""
        if len(covered) == 1:
            name = self.data.name[covered[0]]
            return "Population" if name == ONLY_SERIES else str(name)
        return total or f"{len(covered):,} areas"

    def _named_total(self) -> str | None:
        table = self._sources.as_read[self._loaded]
        tree = Hierarchy.of(self.data, table.parents, table.members, totals_of(table))
        if tree.root_is_named and self.can_add_up and not self.source.series:
            return str(tree.name[tree.root])
        return None

    def _check_writable(self, inputs: set[Path] | None = None) -> None:
        if self._out is not None:
            outputs.check_writable(self._out, inputs or (), [FILES[self._command]])
