"""`popbench run`, `report` and `init`."""

from pathlib import Path
from typing import Annotated

import typer

import popbench
from popbench._core.notes import say
from popbench._core.shipped import copy_shipped

JobsOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="The most worker processes; by default, one for each core."),
]
NoCacheOption = Annotated[
    bool, typer.Option("--no-cache", help="Fit everything afresh, and keep nothing.")
]
OpenOption = Annotated[bool, typer.Option("--open", help="Open the page in a browser.")]


def run(
    experiment: Annotated[
        str, typer.Argument(help="A YAML file, or a shipped experiment: nigeria, ghana or world.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder; by default, results/<file stem>."),
    ] = None,
    data: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="Replace the experiment's top-level data.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask cluster.")
    ] = None,
    no_cache: NoCacheOption = False,
    show: OpenOption = False,
) -> None:
    """Run an experiment, print its leaderboards and write its result folder."""
    from popbench._results.folder import check_writable

    folder = out or Path("results", Path(experiment).stem)
    check_writable(folder)
    try:
        result = popbench.run(
            experiment, data=data, jobs=jobs, scheduler=scheduler, cache=not no_cache
        )
    except KeyboardInterrupt:
        say("Stopped." if no_cache else "Stopped. Run the same command again to resume.")
        raise
    page = result.write(folder)
    print(result, flush=True)
    announce(page, show)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    show: OpenOption = False,
) -> None:
    """Render a result folder's page again, fitting nothing."""
    from popbench._results.folder import write_page

    announce(write_page(folder), show)


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put them.")] = Path(
        "experiments"
    ),
) -> None:
    """Copy out the shipped experiments and their data, to edit."""
    kept = copy_shipped(folder)
    for path in kept:
        say(f"Kept your own {path}, which differs from the shipped one.")
    say(f"The experiments are in {folder}. Next: popbench run {folder / 'nigeria.yaml'}")


def announce(page: Path, show: bool) -> None:
    say(f"\nThe page is {page}")
    if show:
        import webbrowser

        if not webbrowser.open(page.resolve().as_uri()):
            say("No browser could be started. Open that file in one.")
