"""Run the stages, from a source to a tidy table with its notes and provenance."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from popbench._errors import InputError, nearest
from popbench._notes import say
from popbench._paths import nameable
from popbench._shipped import world_csv
from popbench._tables.reader import Reader
from popbench._tables.sheets import read_sheets
from popbench._tables.source import Source
from popbench._tables.table import Table
from popbench._tables.unpack import Sheet, read_bytes, unpack


def read_table(
    source: str | Path | pd.DataFrame | Mapping[str, Any],
    *,
    series: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    unit: str | float | None = None,
    sheet: str | int | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    plugins: Sequence[str | Path] = (),
) -> pd.DataFrame:
    """Read a population table into the tidy form, as `popbench data` does.

    `source` is a path, "world", "worldbank", a DataFrame, or a mapping as in an experiment file.
    What was detected and left out goes to stderr. Bad input raises `InputError`.
    """
    from popbench._plugins import Registry

    described = as_source(
        source,
        series=series,
        columns=columns,
        where=where,
        unit=unit,
        sheet=sheet,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
    )
    readers = Registry.load([Path(file) for file in plugins]).readers
    table = load_table(described, base=Path(), readers=readers)
    for note in table.notes:
        say(note)
    return table.frame


def as_source(source: object, **options: object) -> Source:
    """Join a source and the options given beside it, with a plain message for a wrong one."""
    given = dict(source) if isinstance(source, Mapping | Source) else {"source": source}
    given |= {key: value for key, value in options.items() if value is not None}
    try:
        return Source.model_validate(given)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        key = str(error["loc"][0])
        if error["type"] == "extra_forbidden":
            message = f"this is not an option of a source. {nearest(key, Source.model_fields)}"
        elif error["type"] == "missing":
            message = "give a path or a DataFrame. For a dict of columns, make a DataFrame first."
        else:
            message = error["msg"].removeprefix("Value error, ")
        raise InputError(f"{key}: {message}") from None


def load_table(source: Source, *, base: Path, readers: Sequence[type[Reader]]) -> Table:
    """Read a source. A relative path starts from `base`."""
    provenance: dict[str, Any] = {"source": source.label}
    warnings: list[str] = []
    try:
        frame, report = read_sheets(_open(source, base, provenance, warnings), source, readers)
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from None
    provenance.setdefault("sha256", report.checksum)
    report.warnings[:0] = warnings
    if "edition" in provenance:
        report.detected.insert(0, f"the edition of {provenance['edition']}")
    return Table(frame, report.lines(source.label), provenance)


def _open(
    source: Source, base: Path, provenance: dict[str, Any], warnings: list[str]
) -> dict[str, Sheet]:
    location = source.source
    if isinstance(location, pd.DataFrame):
        return {"": lambda _: location}
    if location == "worldbank":
        from popbench._tables import worldbank

        download, warning = worldbank.fetch()
        data = download.csv.encode("utf-8")
        provenance.update(credit=worldbank.CREDIT, edition=download.edition)
        warnings += [warning] if warning else []
    elif location == "-":
        data = read_bytes(None)
    elif str(location).startswith(("http://", "https://")):
        raise InputError("popbench does not fetch addresses. Download the file and give its path.")
    else:
        path = world_csv() if location == "world" else nameable(base / Path(location).expanduser())
        data = read_bytes(path)
        credit = path.with_name(f"{path.stem}.credit.txt")
        if credit.is_file():
            provenance["credit"] = credit.read_text("utf-8-sig", "replace").strip()
    provenance["sha256"] = hashlib.sha256(data).hexdigest()
    return unpack(data, source.encoding)
