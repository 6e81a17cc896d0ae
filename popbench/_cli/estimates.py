"""`popbench project` and `popbench intercensal`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import popbench
from popbench._cli import data
from popbench._cli.experiments import (
    JobsOption,
    NoCacheOption,
    NotesOption,
    OpenOption,
    TimeoutOption,
    announce,
)
from popbench._cli.model_options import ModelOptions, model_options
from popbench._core.errors import InputError
from popbench._core.paths import user_path

ControlOption = Annotated[
    str | None,
    typer.Option(
        metavar="SOURCE", help="Totals that the areas must add up to: a table, or a total's name."
    ),
]
ScenariosOption = Annotated[
    bool, typer.Option("--scenarios", help="Take every variant of the control table.")
]
TotalsOption = Annotated[
    bool, typer.Option("--totals", help="Also print each parent, up to the whole table.")
]
OnOption = Annotated[
    str | None, typer.Option(metavar="MM-DD", help="The day of each year; by default, mid-year.")
]
TitleOption = Annotated[str | None, typer.Option(metavar="TEXT", help="The title of the page.")]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Also write a result folder, or a workbook named .xlsx."),
]


@data.with_data_flags
def project(
    source: data.SourceArgument,
    to: Annotated[int, typer.Option(metavar="YEAR", help="The last year to project.")],
    model: Annotated[str | None, typer.Option(metavar="NAME", help="By default, auto.")] = None,
    option: ModelOptions = None,
    control: ControlOption = None,
    scenarios: ScenariosOption = False,
    totals: TotalsOption = False,
    components: Annotated[
        bool, typer.Option("--components", help="Also print births, deaths and net migration.")
    ] = False,
    ages: data.AgesOption = None,
    on: OnOption = None,
    peers: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="Other places to test the model on, or none."),
    ] = None,
    title: TitleOption = None,
    out: OutOption = None,
    show: OpenOption = False,
    jobs: JobsOption = None,
    no_cache: NoCacheOption = False,
    timeout: TimeoutOption = None,
    notes: NotesOption = False,
    plugin: data.PluginOption = None,
    **options: Any,
) -> None:
    """Project a table with ranges, as CSV, and say how large such errors have been.

    To save the CSV, end the command with > and a file name.
    """
    _check_open(show, out)
    table = popbench.project(
        source,
        to,
        model=model,
        option=model_options(option),
        control=control,
        scenarios=scenarios,
        totals=totals,
        components=components,
        on=on,
        peers=peers,
        title=title,
        out=out,
        jobs=jobs,
        cache=not no_cache,
        timeout=timeout,
        notes=notes,
        ages=data.age_bounds(ages),
        plugins=plugin or (),
        **options,
    )
    data.print_csv(table)
    _announce(out, show)


@data.with_data_flags
def intercensal(
    source: data.SourceArgument,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, pchip_geometric.")
    ] = None,
    option: ModelOptions = None,
    postcensal: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="Earlier estimates to revise to meet the censuses."),
    ] = None,
    control: ControlOption = None,
    scenarios: ScenariosOption = False,
    totals: TotalsOption = False,
    ages: data.AgesOption = None,
    on: OnOption = None,
    title: TitleOption = None,
    out: OutOption = None,
    show: OpenOption = False,
    jobs: JobsOption = None,
    no_cache: NoCacheOption = False,
    timeout: TimeoutOption = None,
    notes: NotesOption = False,
    plugin: data.PluginOption = None,
    **options: Any,
) -> None:
    """Print an estimate for every year between the censuses, as CSV.

    To save it, end the command with > and a file name.
    """
    _check_open(show, out)
    table = popbench.intercensal(
        source,
        model=model,
        option=model_options(option),
        postcensal=postcensal,
        control=control,
        scenarios=scenarios,
        totals=totals,
        on=on,
        title=title,
        out=out,
        jobs=jobs,
        cache=not no_cache,
        timeout=timeout,
        notes=notes,
        ages=data.age_bounds(ages),
        plugins=plugin or (),
        **options,
    )
    data.print_csv(table)
    _announce(out, show)


def _check_open(show: bool, out: Path | None) -> None:
    if show and not out:
        raise InputError("--open shows the page in a result folder. Name one with --out.")


def _announce(out: Path | None, show: bool) -> None:
    if out:
        path = user_path(out)
        announce(path / "index.html" if path.is_dir() else path, show)
