"""Loads each table of an experiment once, and keeps the record of where it came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._core.errors import InputError
from popbench._core.notes import say
from popbench._core.serialize import serialize
from popbench._experiment.document import Document, Place
from popbench._models.outcome import LIMITS
from popbench._models.published import Published
from popbench._tables.load import load_table
from popbench._tables.reader import Reader
from popbench._tables.source import Source
from popbench._tables.table import Table, observations
from popbench._windows.observed import Observed


@dataclass(frozen=True, eq=False)
class Loaded:
    key: str
    frame: pd.DataFrame
    observed: Observed


class Sources:
    def __init__(self, readers: Sequence[type[Reader]], document: Document) -> None:
        self.records: dict[str, dict[str, Any]] = {}
        self.loaded: dict[str, Loaded] = {}
        self._readers, self._document = readers, document

    def observed(self, source: Source, place: Place, folder: Path | None = None) -> Loaded:
        identity = f"{serialize(source, distinct=True)} {folder}"
        if identity not in self.loaded:
            table = self._load(source, place, folder, observed_only=True)
            key = self._record(table, place)
            self.loaded[identity] = Loaded(key, table.frame, Observed.of(table.frame))
        return self.loaded[identity]

    def published(self, source: Source, origin: int | None, place: Place) -> Published:
        table = self._load(source, place, None, observed_only=False)
        frame = table.frame
        if "origin" not in frame:
            if origin is None:
                raise self._document.fault(
                    place,
                    f"{source.label} does not say when it was made. Add the last year of data "
                    "behind it, as in origin: 2010, or give the table an origin column.",
                )
            frame = frame.assign(origin=origin)
        elif origin is not None:
            frame = frame[frame["origin"] == origin]
            if frame.empty:
                raise self._document.fault(
                    place, f"{source.label} has no row with the origin {origin}. Remove origin."
                )
        self._record(table, (*place, "forecasts"))
        return Published(Observed.of(frame, ("origin", *LIMITS)))

    def _load(
        self, source: Source, place: Place, folder: Path | None, observed_only: bool
    ) -> Table:
        try:
            table = load_table(source, base=folder or self._document.folder, readers=self._readers)
            return observations(table, source) if observed_only else table
        except InputError as error:
            if folder or not self._document.lines:
                raise
            raise self._document.fault(place, error) from error

    def _record(self, table: Table, place: Place) -> str:
        record = {**table.provenance, "notes": table.notes}
        for key, known in self.records.items():
            if known == record and place[-1] == "forecasts":
                return key
        said = {note for known in self.records.values() for note in known["notes"]}
        for note in table.notes:
            if note not in said:
                say(note)
        role = str(place[-1])
        same = sum(key.partition("-")[0] == role for key in self.records)
        key = f"{role}-{same + 1}" if same else role
        self.records[key] = record
        return key
