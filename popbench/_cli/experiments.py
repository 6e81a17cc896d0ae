"""`popbench run`, `compare`, `report`, `export` and `init`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import popbench
from popbench._cli.data import print_csv, with_data_flags
from popbench._core.notes import say
from popbench._core.paths import user_path
from popbench._core.shipped import copy_shipped

JobsOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="The most worker processes; by default, one for each core."),
]
NoCacheOption = Annotated[
    bool, typer.Option("--no-cache", help="Fit everything afresh, and forget earlier fits.")
]
TimeoutOption = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="The longest that one model may take on one series; 300 by default."
    ),
]
NotesOption = Annotated[
    bool, typer.Option("--notes", help="Say every note, and not only the warnings.")
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
OpenOption = Annotated[bool, typer.Option("--open", help="Open the page in a browser.")]


@with_data_flags
def run(
    experiment: Annotated[
        str,
        typer.Argument(help="A YAML file, or the shipped nigeria, nigeria_by_age, ghana or world."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The result folder, or a .xlsx workbook; by default, results/<name>.",
        ),
    ] = None,
    data: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="Replace the experiment's top-level data.")
    ] = None,
    plugin: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Add this file's models to every task that they suit."),
    ] = None,
    model: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Keep only this model. Repeatable.")
    ] = None,
    task: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Keep only this task. Repeatable.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask cluster.")
    ] = None,
    no_cache: NoCacheOption = False,
    timeout: TimeoutOption = None,
    everything: Annotated[bool, typer.Option("--all", help="Print every table.")] = False,
    notes: NotesOption = False,
    show: OpenOption = False,
    **options: Any,
) -> None:
    """Run an experiment, print its answer and write its result folder.

    The data flags apply to its top-level data.
    """
    from popbench._api.outputs import check_writable
    from popbench._report.terminal import as_text

    folder = user_path(out or Path("results", Path(experiment).stem))
    check_writable(folder)
    try:
        result = popbench.run(
            experiment,
            data=data,
            plugin=plugin or (),
            model=model or (),
            task=task or (),
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            timeout=timeout,
            notes=notes,
            **options,
        )
    except KeyboardInterrupt:
        say("Stopped." if no_cache else "Stopped. Run the same command again to resume.")
        raise
    page = result.write(folder)
    print(as_text(result, everything), flush=True)
    announce(page, show)


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A result folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="A later one.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print a row for each change.")] = False,
) -> None:
    """Say what changed between two results: data, code, ranks, errors and figures."""
    from popbench._api.compare import as_text

    changes = popbench.compare(old, new)
    if csv:
        print_csv(changes)
    else:
        print(as_text(changes))


def report(folder: FolderArgument, show: OpenOption = False) -> None:
    """Render a result folder's page again, fitting nothing."""
    from popbench._api.outputs import write_page

    announce(write_page(popbench.read_result(folder), user_path(folder)), show)


def export(
    folder: FolderArgument,
    format: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="xlsx for a workbook; latex or docx for tables; pdf, svg or png for figures.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where to write; by default, DIR/export.")
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show only this model. Repeat for more."),
    ] = None,
) -> None:
    """Write a result as a workbook, or as the tables or figures for a paper, fitting nothing."""
    for path in popbench.read_result(folder).export(format, out, model or ()):
        say(f"Wrote {path}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put them.")] = Path(
        "experiments"
    ),
) -> None:
    """Copy out the shipped experiments and their data, to edit."""
    folder = user_path(folder)
    kept = copy_shipped(folder)
    for path in kept:
        say(f"Kept your own {path}, which differs from the shipped one.")
    say(f"The experiments are in {folder}. Next: popbench run {folder / 'nigeria.yaml'}")


def announce(page: Path, show: bool) -> None:
    say(f"\nThe {'workbook' if page.suffix.lower() == '.xlsx' else 'page'} is {page}")
    if show:
        import webbrowser

        if not webbrowser.open(page.resolve().as_uri()):
            say("No browser could be started. Open that file in one.")
