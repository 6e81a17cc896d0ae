"""`popbench data`, and the data options that other commands share with it."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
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
AgesOption = Annotated[
    str | None, _option("--ages", "BOUNDS", "Regroup to these lowest ages, such as 0,15,65.")
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="Load a plugin file.", show_default=False),
]


def _flag(name: str, kind: Any, metavar: str, text: str) -> inspect.Parameter:
    annotation = Annotated[kind | None, _option(f"--{name}", metavar, text)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


_DATA_FLAGS = [
    _flag("series", list[str], "NAME", "Keep this code or name. Repeat to add more."),
    _flag("where", list[str], "COLUMN=VALUE", "Keep the rows with this value. Repeat to add more."),
    _flag(
        "column", list[str], "ROLE=NAME", "The column for series, name, year, population or parent."
    ),
    _flag("by", str, "DETAIL", "Keep age, sex or age,sex. Without it, totals."),
    _flag("until", int, "YEAR", "The last year observed. Later figures are dropped."),
    _flag("strays", str, "keep", "Pass every value to the models, even a plain slip."),
    _flag("rates", str, "SOURCE", "A table of fertility, life expectancy and flows, or none."),
    _flag("boundaries", str, "FILE", "Recast the past onto the latest areas, by this look-up."),
    _flag("year", int, "YEAR", "Date a table that names no year."),
    _flag("unit", str, "UNIT", "persons, thousands, millions, or a number of persons."),
    _flag("sheet", str, "NAME", "The sheet of a workbook, or the file in a zip."),
    _flag("dates", str, "ORDER", "day-first or month-first, to settle 01/07/2020."),
    _flag("decimal", str, "MARK", "point or comma, to settle 1.234."),
    _flag("encoding", str, "NAME", "The text encoding, such as cp1250."),
    _flag("basis", str, "BASIS", "count if the latest values will stand, or estimate if not."),
    _flag("revision", float, "PERCENT", "The median revision that the latest estimates await."),
]


def with_data_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every data flag. Its `**options` receives them as the keys of a source."""

    @wraps(command)
    def flagged(**given: Any) -> None:
        options = {flag.name: given.pop(flag.name) for flag in _DATA_FLAGS}
        options["where"] = _pairs(options["where"], "--where", "COLUMN=VALUE")
        options["columns"] = _columns(options.pop("column"))
        command(**given, **{key: value for key, value in options.items() if value or value == 0})

    *own, _ = inspect.signature(command).parameters.values()
    vars(flagged)["__signature__"] = inspect.Signature([*own, *_DATA_FLAGS])
    flagged.__annotations__ = {each.name: each.annotation for each in [*own, *_DATA_FLAGS]}
    return flagged


@with_data_flags
def data(
    source: SourceArgument, ages: AgesOption = None, plugin: PluginOption = None, **options: Any
) -> None:
    """Print a table as it was understood, as CSV."""
    print_csv(popbench.read_table(source, ages=age_bounds(ages), plugins=plugin or (), **options))


def _columns(given: list[str] | None) -> dict[str, str]:
    columns = _pairs(given, "--column", "ROLE=NAME")
    for role, names in columns.items():
        if len(set(names)) > 1:
            raise InputError(f"--column gives '{role}' twice: {' and '.join(names)}. Keep one.")
    return {role: names[0] for role, names in columns.items()}


def print_csv(frame: "pd.DataFrame") -> None:
    """Print UTF-8 whatever the terminal's locale, so that a redirected file reads back."""
    from popbench._tables.safe_csv import write_csv

    sys.stdout.flush()
    write_csv(frame, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def age_bounds(ages: str | None) -> list[int] | None:
    if ages is None:
        return None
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
