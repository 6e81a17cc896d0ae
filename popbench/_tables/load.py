"""Run the stages, from a source to a tidy table with its notes and provenance."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from popbench._core import notes
from popbench._core.errors import InputError, nearest
from popbench._core.paths import user_path
from popbench._core.shipped import shipped_table
from popbench._tables.cells.grid import Grid
from popbench._tables.decode.unpack import Sheet, read_bytes, unpack
from popbench._tables.offers import Ambiguous, with_tried_offers
from popbench._tables.reader import Reader
from popbench._tables.report import Report
from popbench._tables.sheets import Tidied, Tidy, read_sheets
from popbench._tables.source import Source
from popbench._tables.table import Table
from popbench._tables.tidy.assemble import make_tidy
from popbench._tables.variants import make_variants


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


def load_table(
    source: Source, *, base: Path, readers: Sequence[type[Reader]], projections: bool = False
) -> Table:
    """Read a source. A relative path starts from `base`.

    With `projections`, keep those that stand beside observations, as a control needs them.
    """

    def tidy(bodies: Sequence[Grid], options: Source, report: Report) -> Tidied:
        return {"": (make_tidy(bodies, options, report, projections=projections), report)}

    return _load(source, base, readers, tidy)[""]


def load_variants(
    source: Source, *, base: Path, readers: Sequence[type[Reader]]
) -> dict[str, Table]:
    """Read every variant of a projection, in the table's order."""
    return _load(source, base, readers, make_variants)


def _load(
    source: Source, base: Path, readers: Sequence[type[Reader]], tidy: Tidy
) -> dict[str, Table]:
    provenance: dict[str, Any] = {"source": source.label}
    warnings: list[str] = []
    try:
        found = _read(open_source(source, base, provenance, warnings), source, readers, tidy)
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from None
    tables = {}
    for name, (table, report) in found.items():
        report.notes[:0] = [notes.warning("old_download", text) for text in warnings]
        if "edition" in provenance:
            report.detected.insert(0, f"the edition of {provenance['edition']}")
        own = provenance | {"sha256": provenance.get("sha256", report.checksum)}
        said, account = report.lines(source.label), report.account(source.label)
        tables[name] = replace(table, notes=said, account=account, provenance=own)
    return tables


def _read(
    sheets: dict[str, Sheet], source: Source, readers: Sequence[type[Reader]], tidy: Tidy
) -> Tidied:
    sheets = {name: _decoded_once(sheet) for name, sheet in sheets.items()}

    def first_figure(options: Source) -> float:
        (table, _), *_ = read_sheets(sheets, options, readers, tidy).values()
        return float(table.frame["population"].iloc[0])

    try:
        return read_sheets(sheets, source, readers, tidy)
    except Ambiguous as error:
        raise with_tried_offers(error, source, first_figure) from None


def _decoded_once(sheet: Sheet) -> Sheet:
    """A sheet lets its bytes go as it is decoded, and may be read again to try a flag."""
    said: list[str] = []
    content = cache(lambda: sheet(said))

    def decoded(remarks: list[str]) -> Grid | pd.DataFrame:
        found = content()
        remarks += said
        return found

    return decoded


def open_source(
    source: Source, base: Path, provenance: dict[str, Any], warnings: list[str]
) -> dict[str, Sheet]:
    location = source.source
    if isinstance(location, pd.DataFrame):
        return {"": lambda _: location}
    if location == "worldbank":
        from popbench._tables.decode import worldbank

        download, warning = worldbank.fetch()
        data = download.csv.encode("utf-8")
        provenance.update(credit=worldbank.CREDIT, edition=download.edition)
        warnings += [warning] if warning else []
    elif location == "-":
        data = read_bytes(None)
    elif str(location).startswith(("http://", "https://")):
        raise InputError("popbench does not fetch addresses. Download the file and give its path.")
    else:
        path = shipped_table(location) or user_path(location, base)
        data = read_bytes(path)
        credit = path.with_name(f"{Path(path.name.removesuffix('.gz')).stem}.credit.txt")
        if credit.is_file():
            provenance["credit"] = credit.read_text("utf-8-sig", "replace").strip()
    provenance["sha256"] = hashlib.sha256(data).hexdigest()
    return unpack(data, source.encoding)
