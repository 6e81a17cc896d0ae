"""`popbench reproduce`."""

import math
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from popbench._cli.data import print_csv
from popbench._core.errors import InputError, listing
from popbench._core.notes import say

if TYPE_CHECKING:
    import pandas as pd


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"


def reproduce(
    form: Annotated[Format, typer.Option("--format", help="How to print them.")] = Format.TABLE,
) -> None:
    """Print the papers' figures beside the computed ones, with the cause of each difference."""
    from importlib.metadata import entry_points

    import pandas as pd

    sources = entry_points(group="popbench.papers")
    if not sources:
        raise InputError("no papers are installed. Install popbench again to restore them.")
    found = pd.concat([source.load()() for source in sources], ignore_index=True)
    if form is Format.CSV:
        print_csv(found.drop(columns="should_match"))
    else:
        _print_tables(found)
    matches = found["verdict"] == "matches"
    broken = found[found["should_match"] & ~matches]
    if len(broken):
        names = listing(broken["paper"] + ": " + broken["quantity"])
        say(f"{len(broken)} of the figures should match and do not: {names}.")
        raise typer.Exit(1)
    unprinted = found["printed"].isna().sum()
    errata = (~matches).sum() - unprinted
    say(f"{matches.sum()} figures match, {errata} are errata, and {unprinted} were never printed.")


def _print_tables(found: "pd.DataFrame") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False)
    for paper, rows in found.groupby("paper", sort=False):
        table = Table(title=str(paper), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
        table.add_column("quantity", overflow="fold")
        for heading in ("printed", "computed"):
            table.add_column(heading, justify="right", no_wrap=True)
        table.add_column("verdict", no_wrap=True)
        table.add_column("note", overflow="fold")
        for row in rows.to_dict("records"):
            numbers = _number(row["printed"]), _number(row["computed"])
            style = "red" if row["should_match"] and row["verdict"] != "matches" else None
            table.add_row(row["quantity"], *numbers, row["verdict"], row["note"], style=style)
        console.print(table)


def _number(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:,.8g}"
