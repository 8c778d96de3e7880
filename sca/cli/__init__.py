"""The `sca` command: parse, call the library, print.

Each module here holds a family of commands, and imports the library inside them.
"""

import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from itertools import pairwise
from pathlib import PurePath
from typing import Annotated, Any

import typer

from sca import __version__
from sca._runtime.preloading import preloading
from sca._runtime.setup import own_process
from sca.errors import InputError, InputWarning
from sca.formats.inputs import forget_reads

# Each module's commands, in the order of the help. `catch_curve` is the command `catch-curve`.
_COMMANDS: dict[str, list[str]] = {
    "assess": ["assess"],
    "stock": ["fit", "evaluate", "convert", "example"],
    "forecast": ["forecast"],
    "risk": ["risk"],
    "life_history": ["growth", "maturity", "catch_curve", "natural_mortality", "size_limit"],
    "cpue": ["cpue"],
    "tags": ["tags"],
    "batches": ["profile", "retro", "sensitivity", "jitter"],
    "yearly": ["update", "tune", "compare"],
    "management": ["closed_loop"],
    "mcmc": ["mcmc"],
}

BAD_INPUT = 2
_VARYING = ("--out", "--set", "--seed")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no failure
            stream.reconfigure(errors="backslashreplace")
    with own_process() if arguments is None else nullcontext(), warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        _show_warnings_briefly()
        forget_reads()  # those of an earlier command in this process
        try:
            with preloading(*_outline(sys.argv[1:] if arguments is None else arguments)):
                build_app()(args=arguments, prog_name="sca")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(BAD_INPUT)


def _outline(arguments: Sequence[str]) -> list[str]:
    """A command line without what changes from run to run and seldom changes its programs."""
    kept = (word for last, word in pairwise(["", *arguments]) if {last, word}.isdisjoint(_VARYING))
    return [PurePath(word).name.partition("=")[0] for word in kept]


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for module, names in _COMMANDS.items():
        for name in names:
            app.command()(getattr(import_module(f"sca.cli.{module}"), name))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sca {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Statistical catch-at-age stock assessment.

    Exit status is 0 for success, 2 for bad input, and 3 when the main fit did not converge.
    """


def _show_warnings_briefly() -> None:
    """Print each of our warnings once, as one line with no source code."""
    show_other, seen = warnings.showwarning, set()

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = show
