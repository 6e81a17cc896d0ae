"""Loads each table of an experiment once, and keeps the record of where it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from popbench._core.errors import InputError
from popbench._core.notes import Note, say, warning
from popbench._core.paths import user_path
from popbench._core.serialize import serialize
from popbench._core.shipped import shipped_table
from popbench._experiment.areas import without_missing
from popbench._experiment.document import Document, Place
from popbench._experiment.rates import (
    column_of,
    rates_source,
    variants_of,
    with_detail,
    with_rates,
    with_todays_rates,
)
from popbench._models.cohort_rates import Rates
from popbench._models.outcome import LIMITS
from popbench._models.published import Published
from popbench._tables.load import load_table, load_variants
from popbench._tables.rates import load_rates
from popbench._tables.reader import Reader
from popbench._tables.recast import load_on_boundaries
from popbench._tables.source import BREAKDOWNS, Source
from popbench._tables.table import Table, observations
from popbench._tables.vital_rates import load_vital_rates
from popbench._windows.dates import decimal_years
from popbench._windows.observed import COVARIATES, Observed
from popbench._windows.vital_rates import VitalRates

_Read = TypeVar("_Read")


@dataclass(eq=False)
class Loaded:
    key: str
    """Its name in the result's `tables`."""
    source: Source
    observed: Observed
    basis: str | None = None
    """Whether its figures are counts or estimates, if the user or the table says."""
    folder: Path | None = None
    variants: dict[str, VitalRates] = field(default_factory=dict)
    """The rates under each of the user's variants, the central one first."""
    ages_change: bool = False
    """Whether the age groups differ between dates, or some dates have none."""


class Sources:
    def __init__(self, readers: Sequence[type[Reader]], document: Document) -> None:
        self.records: dict[str, dict[str, Any]] = {}
        self.loaded: dict[str, Loaded] = {}
        self.as_read: dict[Loaded, Table] = {}
        """Each table of observations with its totals and its future values still in it."""
        self.notes: list[Note] = []
        self.files: set[Path] = set()
        self._readers, self._document = readers, document

    def observed(self, source: Source, place: Place, folder: Path | None = None) -> Loaded:
        identity = f"{serialize(source, distinct=True)} {folder}"
        if identity not in self.loaded:
            with self._located(source, place, folder) as base:
                whole = load_on_boundaries(source, base=base, readers=self._readers)
                table = observations(whole, source)
            data, notes = without_missing(Observed.of(table.frame), whole, source.strays == "keep")
            key = self.record(replace(table, notes=[*table.notes, *notes]), place)
            basis = source.basis or (table.basis if source.revision is None else None)
            data, variants = self._with_rates(data, source, place, folder)
            loaded = Loaded(key, source, data, basis, folder, variants, _ages_merged(whole))
            if whole.has_ages and place[-1] != "truth":
                self._add_detail(loaded, whole)
            self.loaded[identity], self.as_read[loaded] = loaded, whole
        return self.loaded[identity]

    def _with_rates(
        self, data: Observed, source: Source, place: Place, folder: Path | None
    ) -> tuple[Observed, dict[str, VitalRates]]:
        if (given := rates_source(source)) is None or place[-1] == "truth":
            return data, {}
        with self._located(given, (*place, "rates"), folder) as base:
            table = load_vital_rates(given, base=base)
            if isinstance(source.source, str) and source.source == "worldbank" and not source.rates:
                table = with_todays_rates(table)
            frame = table.frame
            if shipped_table(given.source) and source.until:
                frame = frame[frame["known"] <= source.until]
            variants = variants_of(frame, data, given)
        if not variants:
            return data, {}
        self.record(table, (*place, "rates"))
        return with_rates(data, next(iter(variants.values()))), variants

    def _add_detail(self, loaded: Loaded, whole: Table) -> None:
        """Ages bear on the total, which must not depend on whether they were asked for."""
        data, table = loaded.observed, whole
        if len(loaded.source.by) == len(BREAKDOWNS):
            loaded.observed = with_detail(data, data)
        else:
            table = self._in_detail(loaded.source, loaded.folder) or whole
            loaded.observed = with_detail(data, Observed.of(table.frame))
        loaded.ages_change |= loaded.observed.detail is None or _ages_merged(table)

    def _in_detail(self, source: Source, folder: Path | None) -> Table | None:
        totals = source.model_copy(update={"by": []})
        return with_most_detail(totals, BREAKDOWNS, lambda each: self._read(each, folder))

    def add_columns(self, loaded: Loaded, names: Iterable[str]) -> None:
        """Read the further columns that models ask for. A model is skipped if one is absent."""
        source, data = loaded.source, loaded.observed
        for name in sorted(set(names) - {*COVARIATES, *data.columns}):
            # Any figure can be read as a rate, which has no unit and may be negative.
            role = COVARIATES[-1]
            as_rate = source.model_copy(update={"columns": source.columns | {role: name}, "by": []})
            try:
                data.columns[name] = column_of(self._again(as_rate, loaded.folder), role, data)
            except InputError as error:
                text = f"A model needs '{name}', which could not be read. {error}"
                self.notes.append(warning("column_unread", text))

    def _read(self, source: Source, folder: Path | None) -> Table:
        base = folder or self._document.folder
        return load_on_boundaries(source, base=base, readers=self._readers)

    def _again(self, source: Source, folder: Path | None) -> Observed:
        return Observed.of(self._read(source, folder).frame)

    def as_read_until(self, loaded: Loaded, year: int) -> tuple[Observed | None, Observed | None]:
        """Return the table up to a year: by age if that was asked for, and in full detail."""
        source = loaded.source.model_copy(update={"until": min(year, loaded.source.until or year)})
        asked = self._again(source, loaded.folder) if "age" in source.by else None
        table = self._in_detail(source, loaded.folder)
        return asked, Observed.of(table.frame) if table else None

    def peers(self, source: Source, place: Place) -> Loaded:
        """Read observations that no task is scored on. A shipped table needs no notes."""
        with self._located(source, place, None) as base:
            whole = load_on_boundaries(source, base=base, readers=self._readers)
            table = observations(whole, source)
        key = self.record(table, place, quietly=bool(shipped_table(source.source)))
        data, _ = without_missing(Observed.of(table.frame), whole, source.strays == "keep")
        loaded = Loaded(key, source, self._with_rates(data, source, place, None)[0])
        if whole.has_ages:
            self._add_detail(loaded, whole)
        return loaded

    def table(self, source: Source, place: Place) -> Table:
        """Read totals or earlier estimates, keeping their future dates and their aggregates."""
        with self._located(source, place, None) as base:
            return load_table(source, base=base, readers=self._readers, projections=True)

    def variants(self, source: Source, place: Place) -> dict[str, Table]:
        with self._located(source, place, None) as base:
            return load_variants(source, base=base, readers=self._readers)

    def published(
        self, source: Source, origin: int | None, place: Place, by: Sequence[str] = ()
    ) -> Published:
        """Keep as much of the detail `by` as the table has, beside its totals and their limits."""
        table = self.table(source, place)
        rows = self._editions(table, source, origin, place)
        self.record(table, (*place, "forecasts"))
        if detailed := with_most_detail(source, by, lambda each: self.table(each, place)):
            rows = rows.divided_as(self._editions(detailed, source, origin, place))
        return Published(rows)

    def _editions(self, table: Table, source: Source, origin: int | None, place: Place) -> Observed:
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
        year = frame["origin"].to_numpy(dtype=np.int64)
        made = year.astype(float)
        if "origin_date" in frame:
            date = frame["origin_date"].to_numpy(dtype=object)
            made = np.where(date == "", made, decimal_years(year, date))
        frame = frame.assign(origin_time=made)
        return Observed.of(frame, ("origin", "origin_time", *LIMITS))

    def rates(self, source: Source, place: Place) -> Rates:
        with self._located(source, place, None) as base:
            table = load_rates(source, base=base)
        self.record(table, place)
        return Rates.of(table.frame, source.label)

    def is_source(self, source: Source) -> bool:
        """Whether there is a table to read, as there is not for the name of a total."""
        location = source.source
        if not isinstance(location, str) or location in ("-", "worldbank"):
            return True
        return bool(shipped_table(location)) or user_path(location, self._document.folder).is_file()

    def record(self, table: Table, place: Place, quietly: bool = False) -> str:
        """Keep a table's provenance, say once how it was read, and return its key."""
        if lookup := table.provenance.get("boundaries"):
            self.records.setdefault("boundaries", {**lookup, "notes": []})
            table = replace(
                table, provenance={k: v for k, v in table.provenance.items() if v is not lookup}
            )
        record, role = {**table.provenance, "notes": list(map(str, table.notes))}, str(place[-1])
        for key, known in self.records.items():
            if known == record and role not in ("data", "truth") and key.startswith(role):
                return key
        for note in () if quietly else table.notes:
            if note not in self.notes:
                self.notes.append(note)
                if note.code == "table_read":
                    say(note)
        same = sum(key.partition("-")[0] == role for key in self.records)
        key = f"{role}-{same + 1}" if same else role
        self.records[key] = record
        return key

    @contextmanager
    def _located(self, source: Source, place: Place, folder: Path | None) -> Iterator[Path]:
        """Yield the folder that a source is relative to, and add the line to any fault."""
        base = folder or self._document.folder
        for each in filter(None, (source, source.boundaries)):
            if isinstance(each.source, str | Path):
                self.files.add(user_path(each.source, base).absolute())
        try:
            yield base
        except InputError as error:
            if folder or not self._document.lines:
                raise
            raise self._document.fault(place, error) from error


def _ages_merged(table: Table) -> bool:
    return any(note.code == "ages_merged" for note in table.notes)


def with_most_detail(
    source: Source, by: Sequence[str], read: Callable[[Source], _Read]
) -> _Read | None:
    """Read a table by as much of `by` as it has. None if it has none, or states its own `by`."""
    if by and not source.by:
        for detail in dict.fromkeys([tuple(by), *((one,) for one in by)]):
            with suppress(InputError):
                return read(source.model_copy(update={"by": list(detail)}))
    return None
