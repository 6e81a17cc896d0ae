"""The command line. It parses, calls the Python API and prints.

Nothing here imports a numerical library until a command runs, so that --help is instant.
"""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

import popbench
from popbench._cli import authoring, data, estimates, experiments, models, reproduce
from popbench._cli.output import guard_streams
from popbench._core.errors import InputError, PopbenchError
from popbench._core.notes import say
from popbench._core.tracebacks import collecting

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    experiments.run,
    experiments.compare,
    experiments.report,
    experiments.export,
    experiments.init,
    data.data,
    estimates.project,
    estimates.intercensal,
    models.models,
    authoring.new,
    authoring.check,
    reproduce.reproduce,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"popbench {popbench.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Which population model should I trust for this place, and how far?"""


class _Terminated(BaseException):
    """Not `SystemExit`, which the guard takes for a model's failure."""


def _stop(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_DFL)
    raise _Terminated(number)


def main() -> None:
    # The libraries load many lasting objects, which are not worth searching for garbage.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    guard_streams()
    # Unwinding stops the workers, and removes a result folder that is half written.
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _stop)
    # People put --debug at the end of the command that has just failed.
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    debug = "--debug" in sys.argv[1:]
    try:
        with collecting() as tracebacks:
            try:
                app(arguments, prog_name="popbench")
            finally:
                sys.stdout.flush()
                # A plugin's exception fails its fit or its check, and does not end the command.
                for text in tracebacks.values() if debug else ():
                    say(f"\n{text.rstrip()}")
    except _Terminated as signalled:
        sys.exit(128 + signalled.args[0])
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except Exception as error:
        if debug:
            raise
        known = isinstance(error, PopbenchError)
        cause = f"{type(error).__name__}: {error}. Run again with --debug for the traceback."
        say(f"Error: {error if known else cause}")
        sys.exit(2 if isinstance(error, InputError) else 1)
