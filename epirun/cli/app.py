"""The `epirun` command."""

import functools
import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from epirun.cli.display import show_error
from epirun.cli.help_page import CommandList
from epirun.cli.subcommand import Subcommand
from epirun.errors import InputError, Interrupted, RunError
from epirun.version import __version__
from epirun.workflows.registry import COMMANDS
from epirun.writers import images


def build_app(only: str | None = None) -> typer.Typer:
    """All commands or, to start faster, only the one named."""
    app = typer.Typer(
        cls=CommandList,
        rich_markup_mode=None,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for command in [COMMANDS[only]] if only in COMMANDS else COMMANDS.values():
        for name in filter(None, (command.name, command.alias)):
            register = app.command(name, cls=Subcommand, rich_help_panel=command.panel, hidden=name == command.alias)
            register(_with_exit_status(command.module("cli").command))
    return app


def main() -> None:
    """The entry point: tune the process for a short life, and run the command named."""
    # Small matrices gain nothing from BLAS threads, which slow the start and crowd our own workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    images.may_fork = sys.platform == "linux"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Imports make many objects and no garbage. Looking through them, then and at exit, takes a tenth of a second.
    gc.set_threshold(100_000)
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="epirun")
    finally:
        gc.freeze()


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"epirun {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate, sweep, fit and forecast epidemic models from YAML scenarios.

    A scenario is a file that describes a model, its data, and the variants to compare. `epirun COMMAND --help` has
    a command's options and examples.

    Examples:
      Write a first scenario, and run it:
        epirun init
        epirun simulate scenario.yaml

      List the examples that come with epirun:
        epirun init --example
    """


def _with_exit_status(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            return command(**arguments)
        except InputError as error:
            messages, status = [str(problem) for problem in error.problems], 2
        except RunError as error:
            messages, status = str(error).split("\n"), 1
        except BrokenPipeError:
            raise
        except OSError as error:
            messages, status = [f"{error.filename or 'A file'}: {error.strerror or error}."], 1
        except MemoryError:
            messages, status = ["There is not enough memory. Use fewer days, groups or runs."], 1
        except Interrupted:
            messages, status = ["Interrupted. What was finished is written."], 130
        except KeyboardInterrupt:
            messages, status = ["Interrupted. Earlier results are kept."], 130
        show_error(messages)
        raise typer.Exit(status)

    return guarded
