"""`popbench new` and `popbench check`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from popbench._cli.model_options import ModelOptions, model_options
from popbench._core.errors import listing
from popbench._core.notes import say


class Kind(StrEnum):
    CURVE = "curve"
    LAW = "law"
    COHORT = "cohort"
    MODEL = "model"
    PANEL = "panel"
    METRIC = "metric"
    EXTERNAL = "external"


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="What to call it, as in my_model.")],
    package: Annotated[
        bool, typer.Option("--package", help="Write an installable plugin with a test.")
    ] = False,
    kind: Annotated[
        Kind,
        typer.Option(
            help="A formula for P, a law for dP/dt, a projection by age, any method for one place, "
            "one that pools places, a measure of error, or a separate program."
        ),
    ] = Kind.CURVE,
) -> None:
    """Write a working plugin to edit, and an experiment that tries it on Nigeria."""
    from popbench._scaffold.write import write_plugin

    written = write_plugin(name, package, kind)
    model, experiment = (next(p for p in written if p.suffix == end) for end in (".py", ".yaml"))
    print(f"Wrote {', '.join(map(str, written))}.")
    print(f"It works as it is. Put your own method in {model}. Next:\n")
    if package:
        print(f"    pip install -e ./{name}")
    print(f"    popbench check {name if package else model}")
    print(f"    popbench run {experiment} --open")


def check(
    targets: Annotated[
        list[str], typer.Argument(metavar="TARGET...", help="A plugin file or a model's name.")
    ],
    option: ModelOptions = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time allowed for each check.")
    ] = 60,
) -> None:
    """Run the conformance checks on a plugin. The exit status is 1 if any fails."""
    from popbench._check.api import findings_of
    from popbench._check.finding import as_text, failures

    say(f"Checking {listing(targets)} on made-up series.")
    findings = findings_of(targets, model_options(option, last_wins=True), timeout)
    failed, passed = len(failures(findings)), sum(f.verdict == "ok" for f in findings)
    print(as_text(findings))
    print(f"\n{passed} passed, {len(findings) - passed - failed} skipped.", end="")
    print(f" {failed} FAILED." if failed else "", flush=True)
    if failed:
        raise typer.Exit(1)
    experiment = Path(targets[0].removesuffix(".py") + ".yaml")
    if experiment.is_file():
        say(f"Next: popbench run {experiment} --open")
