"""The arguments that commands share, and how they print and save."""

import sys
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sca.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from sca.formats.results import Content

NOT_CONVERGED = 3


def check_out(
    out: Path | None, names: Iterable[str] = (), inputs: Iterable[Path] = ()
) -> Path | None:
    """Refuse, before any work is done, a folder that cannot take these files."""
    if out is not None:
        from sca.formats.results_folder import check_folder

        check_folder(out, names, inputs)
    return out


def option(help: str, metavar: str = "X") -> Any:
    """A flag that is named for its argument, and takes a value shown as `metavar`."""
    return typer.Option(help=help, metavar=metavar)


ModelPath = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="A TOML file, a folder of SS3's or SAM's files, or an ASAP file."
    ),
]
ModelOrFit = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL",
        help="A TOML or ASAP file, a folder of SS3's or SAM's files, or that of a saved fit.",
    ),
]
TablePath = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV or xlsx file.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        callback=lambda out: check_out(out),
        help="The folder for the results.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a value of the model. Repeatable."),
]
Ss3Output = Annotated[
    bool,
    typer.Option("--ss3-output", help="Also write SS3's files and reports in ss3/, for r4ss."),
]
Seed = Annotated[
    int, typer.Option("--seed", min=0, max=2**32 - 1, metavar="S", help="The random seed.")
]


def check_ss3_out(wanted: bool, out: Path | None) -> bool:
    if wanted and out is None:
        raise InputError("--ss3-output needs a folder for its files: add --out DIR")
    return wanted


def parse_pair(text: str, flag: str, form: str = "NAME=VALUE") -> tuple[str, str]:
    """The words on the two sides of the first `=`."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"{flag} {text!r} is not of the form {form}")
    return name, value


def parse_settings(settings: Iterable[str] | None, flag: str = "--set") -> dict[str, Any]:
    """`NAME=VALUE` words as a dict."""
    parsed: dict[str, Any] = {}
    for setting in settings or ():
        name, text = parse_pair(setting, flag)
        if name in parsed:
            raise InputError(f"{flag} gives {name!r} twice")
        parsed[name] = parse_value(text)
    return parsed


def parse_value(text: str) -> Any:
    """A value as TOML would read it, though `.5` is a number and a word needs no quotes."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
        return value
    except (ValueError, RecursionError):
        if text.startswith(("[", "{")):
            raise InputError(f"{text[:80]!r} is not a TOML list or table") from None
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.lower(), text)


def figure(name: str, result: object, height: float | None = None, **options: object) -> "Content":
    """A writer of one of `sca.plots` as PNG, so that it is drawn only if it is saved."""

    def write(path: Path) -> None:
        from sca import plots
        from sca.plots.style import SIZE, image, offscreen

        ax = offscreen((SIZE[0], height or SIZE[1]))
        path.write_bytes(image(getattr(plots, name)(result, ax=ax, **options)))

    return write


def print_table(frame: "pd.DataFrame", title: str | None = None, digits: int = 5) -> None:
    """Print a table, with its index if that has a name. No cell is cut short or read as markup."""
    import pandas as pd
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def show(value: Any) -> Text:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return Text("")
        if isinstance(value, float):
            whole = 10**digits <= abs(value) < 1e15
            return Text(f"{value:.0f}" if whole else f"{value:.{digits}g}")
        return Text("".join(c if c.isprintable() else " " for c in str(value)))

    if any(name not in (None, "line", *frame.columns) for name in frame.index.names):
        frame = frame.reset_index()
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, kind in frame.dtypes.items():
        table.add_column(show(name), justify="right" if kind.kind in "iuf" else "left")
    for row in frame.astype(object).itertuples(index=False):
        table.add_row(*map(show, row))
    console = Console(width=10_000)
    if title:
        console.print(Text(title, style="bold"))
    console.print(table)
    console.print()


def save(out: Path | None, files: Mapping[str, "Content"], inputs: Iterable[Path] = ()) -> None:
    """Write the results where `--out` says, and tell the user. Without it nothing is written."""
    if out is not None:
        from sca.formats.results import write_results

        write_results(out, files, inputs)
    report_written(out, ", ".join(files) if len(files) <= 8 else f"{len(files)} files")


def report_written(out: Path | None, what: str) -> None:
    nothing = "Nothing was saved: add --out DIR to keep the results."
    print(nothing if out is None else f"Wrote {what} to {out}", file=sys.stderr)


def exit_unless_converged(converged: bool) -> None:
    """End a command whose main fit did not converge. Save its results first."""
    if not converged:
        print("The fit did not converge: do not rely on these results.", file=sys.stderr)
        raise typer.Exit(NOT_CONVERGED)
