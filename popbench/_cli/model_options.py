"""Reads `--option NAME=VALUE`."""

from typing import Annotated, Any

import typer

from popbench._core.errors import InputError

ModelOptions = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="An option of the model. Repeat to add more."),
]


def model_options(flags: list[str] | None, *, last_wins: bool = False) -> dict[str, Any]:
    """Each value is read as it would be in an experiment file."""
    from popbench._experiment.document import read_value

    options: dict[str, Any] = {}
    for flag in flags or []:
        name, equals, value = (part.strip() for part in flag.partition("="))
        if not equals or not name:
            raise InputError(
                f"--option takes NAME=VALUE, such as history=20, but was given '{flag}'."
            )
        if name in options and not last_wins:
            raise InputError(f"--option gives '{name}' twice. Keep one.")
        options[name] = read_value(value, f"--option {name}")
    return options
