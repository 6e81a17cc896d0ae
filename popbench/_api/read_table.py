"""`popbench.read_table`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._adjust.ages import regroup_table
from popbench._core.notes import say
from popbench._core.streams import stdout_to_stderr
from popbench._registry.registry import Registry
from popbench._tables.load import as_source, load_table
from popbench._tables.table import with_plain_text


@stdout_to_stderr()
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
    by: str | Sequence[str] | None = None,
    ages: Sequence[int] | None = None,
    year: int | None = None,
    until: int | None = None,
    strays: str | None = None,
    basis: str | None = None,
    revision: float | None = None,
    plugins: Sequence[str | Path] = (),
) -> pd.DataFrame:
    """Read a population table into the tidy form, as `popbench data` does.

    What was understood and left out goes to stderr. Bad input raises `InputError`.

    Parameters
    ----------
    source
        A path, a shipped table such as "world", "worldbank", a DataFrame, or a mapping as in an
        experiment file.
    series
        The codes or names of the series to keep.
    columns
        The column for a role, such as ``{"population": "Estimate"}``.
    where
        The values to keep in a column, or "sum" to add its parts up.
    unit
        "persons", "thousands", "millions", or a number of persons.
    sheet
        The sheet of a workbook, or the file in a zip, by name or number.
    dates
        "day-first" or "month-first".
    decimal
        "point" or "comma".
    encoding
        The code page of text that is not Unicode, such as "cp1250".
    by
        The detail to keep: "age", "sex" or both. Without it, totals.
    ages
        The lowest ages of the groups to regroup to, such as ``[0, 15, 65]``.
    year
        The year of a table that names none.
    until
        The last year observed. Later figures are dropped.
    strays
        "keep" passes every value to the models as it is, even a plain slip.
    basis
        "count" if the latest values will stand, or "estimate" if they will be revised.
    revision
        The median size of that revision, in percent.
    plugins
        Files that offer further readers.

    Returns
    -------
    pandas.DataFrame
        A row for each series and date, and for each sex and age that `by` keeps.

    Examples
    --------
    >>> table = popbench.read_table("world_by_age", series="Ghana", by="age", ages=[0, 15, 65])
    """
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
        by=by,
        year=year,
        until=until,
        strays=strays,
        basis=basis,
        revision=revision,
    )
    readers = Registry.load([Path(file) for file in plugins]).readers
    table = load_table(described, base=Path(), readers=readers)
    frame = with_plain_text(table.frame)
    frame, notes = (frame, []) if ages is None else regroup_table(frame, ages)
    say("\n".join(table.account))
    for note in [*table.notes[1:], *notes]:
        say(note)
    return frame
