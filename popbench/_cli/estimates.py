"""`popbench project` and `popbench intercensal`."""

from pathlib import Path
from typing import Annotated

import typer

import popbench
from popbench._cli import data
from popbench._cli.experiments import JobsOption, NoCacheOption, OpenOption, announce
from popbench._core.errors import InputError


def project(
    source: data.SourceArgument,
    to: Annotated[int, typer.Option(metavar="YEAR", help="The last year to project.")],
    model: Annotated[str, typer.Option(metavar="NAME", help="The model to project with.")] = "auto",
    control: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="Totals that the areas must add up to, by year."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a result folder with its page.")
    ] = None,
    show: OpenOption = False,
    jobs: JobsOption = None,
    no_cache: NoCacheOption = False,
    series: data.SeriesOption = None,
    unit: data.UnitOption = None,
    sheet: data.SheetOption = None,
    where: data.WhereOption = None,
    column: data.ColumnOption = None,
    dates: data.DatesOption = None,
    decimal: data.DecimalOption = None,
    encoding: data.EncodingOption = None,
    plugin: data.PluginOption = None,
) -> None:
    """Project a table with intervals, as CSV, and say how large such errors have been.

    To save the CSV, end the command with > and a file name.
    """
    if show and not out:
        raise InputError("--open shows the page in a result folder. Name one with --out.")
    flags = series, unit, sheet, where, column, dates, decimal, encoding, plugin
    options = data.table_options(*flags)
    data.print_csv(
        popbench.project(
            source,
            to,
            model=model,
            control=control,
            out=out,
            jobs=jobs,
            cache=not no_cache,
            **options,
        )
    )
    if out:
        announce(out / "index.html", show)


def intercensal(
    source: data.SourceArgument,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="By default, the mean of pchip and geometric."),
    ] = None,
    postcensal: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="Earlier estimates to revise to meet the censuses."),
    ] = None,
    series: data.SeriesOption = None,
    unit: data.UnitOption = None,
    sheet: data.SheetOption = None,
    where: data.WhereOption = None,
    column: data.ColumnOption = None,
    dates: data.DatesOption = None,
    decimal: data.DecimalOption = None,
    encoding: data.EncodingOption = None,
    plugin: data.PluginOption = None,
) -> None:
    """Print a mid-year estimate for every year between the censuses, as CSV.

    To save it, end the command with > and a file name.
    """
    flags = series, unit, sheet, where, column, dates, decimal, encoding, plugin
    options = data.table_options(*flags)
    data.print_csv(popbench.intercensal(source, model=model, postcensal=postcensal, **options))
