"""The bundled examples."""

from pathlib import Path

from sca.errors import InputError, suggest
from sca.formats.native import MODEL_FILE
from sca.formats.text import read_text
from sca.formats.toml import read_toml

_PACKAGE = Path(__file__).parents[1]
# A wheel holds `models` and `data` inside the package, and a checkout beside it.
MODELS = next(path for path in (_PACKAGE, _PACKAGE.parent) if (path / "data").is_dir()) / "models"


def example(name: str) -> Path:
    """Find one of the example models that come with `sca`.

    `sca.load(sca.example("sturgeon"))` reads it. To get a copy that you can edit, run
    `sca example sturgeon --out my_model` in a terminal.

    Args:
        name: A stock assessment: "flatfish", "state_space", "sturgeon", "sturgeon_river",
            "sturgeon_tags" or "two_areas". "paddlefish", "paddlefish_release" and "paddlefish_roe"
            are studies of size limits, which `sca.load` does not read.

    Returns:
        The path of the example's TOML file, inside the installed package.

    Raises:
        InputError: If there is no example of that name.
    """
    known = {path.stem: path for path in sorted(MODELS.glob("*.toml"))}
    if name not in known:
        raise InputError(f"there is no example {name!r}{suggest(name, known)}")
    return known[name]


def example_files(name: str) -> dict[str, str]:
    """An example as files for one folder, with its comments."""
    model = read_toml(example(name))
    text, tables = model.text, {}
    for place in table_names(model.data):
        tables[Path(place).name] = read_text(MODELS / place)
        text = text.replace(f'"{place}"', f'"{Path(place).name}"')
    return {MODEL_FILE: text, **tables}


def table_names(content: object) -> list[str]:
    """The CSV files that a model's TOML file names."""
    if isinstance(content, dict):
        return [name for held in content.values() for name in table_names(held)]
    return [content] if isinstance(content, str) and content.endswith(".csv") else []
