"""`popbench data`, and the data options that other commands share with it."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import popbench
from popbench._core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A file, 'world', 'worldbank', or - for standard input.",
        show_default=False,
    ),
]
SeriesOption = Annotated[
    list[str] | None, _option("--series", "NAME", "Keep this code or name. Repeat to add more.")
]
UnitOption = Annotated[
    str | None, _option("--unit", "UNIT", "persons, thousands, millions, or a number of persons.")
]
SheetOption = Annotated[
    str | None, _option("--sheet", "NAME", "The sheet of a workbook, or the file in a zip.")
]
WhereOption = Annotated[
    list[str] | None,
    _option("--where", "COLUMN=VALUE", "Keep the rows with this value. Repeat to add more."),
]
ColumnOption = Annotated[
    list[str] | None,
    _option("--column", "ROLE=NAME", "The column for series, name, year, population or parent."),
]
DatesOption = Annotated[
    str | None, _option("--dates", "ORDER", "day-first or month-first, to settle 01/07/2020.")
]
DecimalOption = Annotated[
    str | None, _option("--decimal", "MARK", "point or comma, to settle 1.234.")
]
EncodingOption = Annotated[
    str | None, _option("--encoding", "NAME", "The text encoding, such as cp1250.")
]
ByOption = Annotated[
    str | None, _option("--by", "DETAIL", "Keep age, sex or age,sex. Without it, totals.")
]
AgesOption = Annotated[
    str | None, _option("--ages", "BOUNDS", "Regroup to these lowest ages, such as 0,15,65.")
]
YearOption = Annotated[int | None, _option("--year", "YEAR", "Date a table that names no year.")]
BasisOption = Annotated[
    str | None,
    _option("--basis", "BASIS", "count if the latest values will stand, or estimate if not."),
]
RevisionOption = Annotated[
    float | None,
    _option("--revision", "PERCENT", "The median revision that the latest estimates await."),
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="Load a plugin file.", show_default=False),
]


def data(
    source: SourceArgument,
    series: SeriesOption = None,
    unit: UnitOption = None,
    sheet: SheetOption = None,
    where: WhereOption = None,
    column: ColumnOption = None,
    dates: DatesOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    by: ByOption = None,
    ages: AgesOption = None,
    year: YearOption = None,
    basis: BasisOption = None,
    revision: RevisionOption = None,
    plugin: PluginOption = None,
) -> None:
    """Print a table as it was understood, as CSV."""
    flags = series, unit, sheet, where, column, dates, decimal, encoding, plugin
    options = table_options(*flags, by=by, ages=ages, year=year, basis=basis, revision=revision)
    print_csv(popbench.read_table(source, **options))


def table_options(
    series: list[str] | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    where: list[str] | None = None,
    column: list[str] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    plugin: list[Path] | None = None,
    *,
    by: str | None = None,
    ages: str | None = None,
    year: int | None = None,
    basis: str | None = None,
    revision: float | None = None,
) -> dict[str, Any]:
    """Turn the flags that were given into keyword arguments of `read_table`."""
    columns = _pairs(column, "--column", "ROLE=NAME")
    for role, names in columns.items():
        if len(set(names)) > 1:
            raise InputError(f"--column gives '{role}' twice: {' and '.join(names)}. Keep one.")
    options = {
        "series": series,
        "unit": unit,
        "sheet": sheet,
        "where": _pairs(where, "--where", "COLUMN=VALUE"),
        "columns": {role: names[0] for role, names in columns.items()},
        "dates": dates,
        "decimal": decimal,
        "encoding": encoding,
        "plugins": plugin,
        "by": by,
        "ages": None if ages is None else _age_bounds(ages),
        "year": year,
        "basis": basis,
        "revision": revision,
    }
    return {key: value for key, value in options.items() if value or value == 0}


def print_csv(frame: "pd.DataFrame") -> None:
    """Print UTF-8 whatever the terminal's locale, so that a redirected file reads back."""
    from popbench._tables.safe_csv import write_csv

    sys.stdout.flush()
    write_csv(frame, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _age_bounds(ages: str) -> list[int]:
    bounds = ages.removesuffix("+").replace(",", " ").split()
    if not bounds or not all(map(str.isdecimal, bounds)):
        raise InputError(
            f"--ages takes the lowest age of each group, such as 0,15,65, but was given '{ages}'."
        )
    return [int(bound) for bound in bounds]


def _pairs(given: list[str] | None, flag: str, form: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for item in given or []:
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes {form}, but was given '{item}'.")
        pairs.setdefault(key.strip(), []).append(value.strip())
    return pairs
