"""What `project` and `intercensal` have in common: a table, a model, and rows of whole persons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.errors import InputError
from popbench._core.notes import say
from popbench._experiment.document import Document, Place
from popbench._experiment.entries import Entries, Entry
from popbench._experiment.schema import ModelSpec
from popbench._experiment.sources import Sources
from popbench._experiment.validation import parse
from popbench._models.needs import cannot_serve
from popbench._registry.registry import Registry
from popbench._tables.load import as_source, load_table
from popbench._windows.observed import Observed

UNIT_SLIP = 100
"""Two tables that differ by more than this factor are not in the same unit."""

_MODEL: Place = ("model",)


class _Arguments(Document):
    def locate(self, place: Place) -> str:
        return f"--{place[0]}"


class Request:
    def __init__(
        self, source: Any, plugins: Sequence[str | Path], options: Mapping[str, Any]
    ) -> None:
        self._arguments = _Arguments({})
        self.registry = Registry.load(plugins)
        self.sources = Sources(self.registry.readers, self._arguments)
        self.source = as_source(source, **options)
        loaded = self.sources.observed(self.source, ("data",))
        self.frame, self.observed = loaded.frame, loaded.observed

    def fault(self, message: object) -> InputError:
        return InputError(f"{self.source.label}: {message}")

    def entry(self, model: Any, kind: str) -> Entry:
        spec = parse(ModelSpec, model, self._arguments, _MODEL)
        entries = Entries({_MODEL: [spec]}, self.registry, self.sources, self._arguments).at[_MODEL]
        if len(entries) > 1:
            raise InputError("--model: these lists make several models. Give one value for each.")
        if reason := cannot_serve(entries[0].factory.build(), kind):
            raise InputError(f"--model: {entries[0].label} {reason}. See `popbench models`.")
        return entries[0]

    def second_table(self, source: Any) -> tuple[str, Observed, dict[str, Any]]:
        """Read totals or earlier estimates, keeping their future dates and their aggregates."""
        described = as_source(source)
        table = load_table(described, base=Path(), readers=self.registry.readers)
        for note in table.notes:
            say(note)
        record = {**table.provenance, "notes": table.notes}
        return described.label, Observed.of(table.frame), record

    def rounded(self, population: Floats) -> Floats:
        """Round to whole persons, unless the table's own small fractions show a larger unit."""
        counts = self.observed.population
        fractional = (counts != np.round(counts)).any() and np.median(counts) < 10_000
        return np.round(population, 4 if fractional else 0)
