"""Write docs/api.md from signatures and docstrings: `python -m tests.api_page`.

It reads the source and imports nothing, so that the page is the same with any Python or JAX.
"""

import ast
import re
from functools import cache
from pathlib import Path
from textwrap import indent

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "api.md"
PACKAGES = ("sca", "sca.life_history", "sca.plots")
HEAD = """\
# Python API

This page lists every public function and class, with its arguments and their defaults. It is made
from the docstrings by `python -m tests.api_page`, so `help(sca.fit)` shows the same words. The
[reference](reference.md) has the commands, and the [tutorial](tutorial.md) is the place to start.

A field of the type `Value` is a [parameter](native-format.md#parameters): a number if it is fixed,
a `Parameter` if it is estimated, or the name of another parameter. A class also has the fields and
methods of the class that it extends.
"""
_WIDTH = 100
_PROPERTIES = {"property", "cached_property"}


@cache
def _parsed(module):
    """The lines of a module, or of a package's stub, and its statements.

    Of an `if TYPE_CHECKING`, they are those that run.
    """
    path = ROOT.joinpath(*module.split("."))
    paths = (path / "__init__.pyi", path / "__init__.py", path.with_suffix(".py"))
    text = next(x for x in paths if x.exists()).read_text(encoding="utf-8")
    body = ast.parse(text).body
    running = [x for node in body for x in (node.orelse if isinstance(node, ast.If) else [node])]
    return text.encode().splitlines(keepends=True), running


def _imports(module):
    """The module of `sca` that each imported name comes from."""
    return {
        alias.name: f"{module}.{node.module}" if node.level else node.module
        for node in _parsed(module)[1]
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
        if node.level or node.module.startswith("sca.")
    }


def _name(node):
    target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", node)
    return getattr(target, "name", getattr(target, "id", ""))


def definition(module, name):
    """The module and the statement that define a name, or None if it is not of `sca`."""
    for node in reversed(_parsed(module)[1]):  # the last of any overloads
        if _name(node) == name:
            return module, node
    return definition(source, name) if (source := _imports(module).get(name)) else None


def exports(package):
    """By name, with the functions first."""
    found = {name: definition(package, name) for name in sorted(_imports(package), key=str.lower)}
    return dict(sorted(found.items(), key=lambda x: not isinstance(x[1][1], ast.FunctionDef)))


def _text(module, node):
    """As it is written, on one line. `ast.unparse` would change with Python's version."""
    lines = _parsed(module)[0][node.lineno - 1 : node.end_lineno]
    lines[-1] = lines[-1][: node.end_col_offset]
    text = b"".join(lines)[node.col_offset :].decode()
    text = re.sub(r"\s+", " ", re.sub(r"  # .*", "", text))
    return re.sub(r"(?<=[(\[]) |,? (?=[)\]])", "", text)


def _declared(module, name, annotation, default):
    if isinstance(annotation, ast.Subscript) and _name(annotation.value) == "Annotated":
        annotation = annotation.slice.elts[0]
    text = name + (f": {_text(module, annotation)}" if annotation else "")
    if isinstance(default, ast.Call) and _name(default.func) == "field":
        given = {x.arg: _text(module, x.value) for x in default.keywords}
        if "default_factory" in given:
            made = given["default_factory"]
            called = {"dict": "{}", "list": "[]"}.get(made, f"{made}()")
            return f"{text} = {made.partition('lambda: ')[2] or called}"
        return f"{text} = {given['default']}" if "default" in given else text
    return f"{text} = {_text(module, default)}" if default else text


def _arguments(module, function):
    a = function.args
    ordered = [*a.posonlyargs, *a.args]
    defaults = [None] * (len(ordered) - len(a.defaults)) + a.defaults

    def each(arguments, defaults, stars=""):
        pairs = zip(arguments, defaults, strict=True)
        return [_declared(module, stars + x.arg, x.annotation, y) for x, y in pairs if x]

    found = each(ordered, defaults)
    if a.posonlyargs:
        found.insert(len(a.posonlyargs), "/")
    found += each([a.vararg], [None], "*") or ["*"] * bool(a.kwonlyargs)
    found += each(a.kwonlyargs, a.kw_defaults) + each([a.kwarg], [None], "**")
    return [x for x in found if x not in ("self", "cls")]


def _signature(module, function, name):
    """What comes before the arguments, the arguments, and what comes after them."""
    returns = _text(module, function.returns).strip('"') if function.returns else ""
    if _PROPERTIES & {_name(x) for x in function.decorator_list}:
        return f"{name}: {returns}", [], ""
    return f"{name}(", _arguments(module, function), f") -> {returns}" if returns else ")"


def _block(before, arguments, after):
    """Marked as text, so that the manual's test does not run it."""
    inside = ", ".join(arguments)
    if len(before + inside + after) > _WIDTH:
        inside = "\n" + "".join(f"    {x},\n" for x in arguments)
    return f"```text\n{before}{inside}{after}\n```"


def _docstring(node):
    """As Markdown: the items of a section such as `Args:` become a list."""

    def section(found):
        items = re.sub(r"(?m)^ {4}(\**\w+(?:, \w+)*):", r"- `\1`:", found[2])
        return f"{found[1].replace('Args', 'Arguments')}:\n\n" + re.sub(r"(?m)^ +", "  ", items)

    return re.sub(r"(?m)^(\w+):\n((?: {4}.*\n?)+)", section, ast.get_docstring(node) or "")


def _method(module, function, name):
    before, arguments, after = _signature(module, function, name)
    said = indent(_docstring(function), "  ")
    return f"- `{before}{', '.join(arguments)}{after}`\n\n{said}"


def _members(module, node, public):
    """The public classes that it extends, and its statements with those of private bases."""
    extends, members = [], {}
    for base in reversed(node.bases):
        name = _name(base.value if isinstance(base, ast.Subscript) else base)
        if (found := name and definition(module, name)) in public:
            extends.append(name)
        elif found:
            more, inherited = _members(*found, public)
            extends, members = extends + more, members | inherited
    return extends, members | {_name(x): (module, x) for x in node.body if _name(x)}


def _class(module, node, public):
    extends, members = _members(module, node, public)
    fields, methods = [], []
    for name, (source, x) in members.items():
        if name.startswith("_") and name != "__call__":
            continue
        if isinstance(x, ast.FunctionDef) and (ast.get_docstring(x) or not extends):
            methods.append(_method(source, x, f"{node.name}.{name}"))
        elif isinstance(x, ast.AnnAssign) and "ClassVar" not in _text(source, x.annotation):
            fields.append(_declared(source, name, x.annotation, x.value))
    if "__init__" in members:
        fields = _arguments(*members["__init__"])
    note = extends and "It extends " + " and ".join(f"`{x}`" for x in extends) + "."
    methods = methods and ["Methods and properties:", *methods]
    return [_block(f"{node.name}(", fields, ")"), _docstring(node), note, *methods]


def _alias(module, node):
    body = _parsed(module)[1]
    after = [x.value for x in body[body.index(node) + 1 :][:1] if isinstance(x, ast.Expr)]
    return [_block(f"{_name(node)} = ", [], _text(module, node.value)), *(x.value for x in after)]


def _links(package, names):
    """Anchors have no case, so GitHub numbers the second of `fit` and `Fit`."""
    anchors = []
    for name in names:
        anchor = f"{package}{name}".replace(".", "").lower()
        yield f"[`{name}`](#{anchor}{'-1' * (anchor in anchors)})"
        anchors.append(anchor)


def page():
    parts = [HEAD]
    for package in PACKAGES:
        found = exports(package)
        parts += [f"## `{package}`", ", ".join(_links(package, found))]
        for name, (module, node) in found.items():
            parts.append(f"### `{package}.{name}`")
            if isinstance(node, ast.FunctionDef):
                parts += [_block(*_signature(module, node, name)), _docstring(node)]
            elif isinstance(node, ast.ClassDef):
                parts += _class(module, node, list(found.values()))
            else:
                parts += _alias(module, node)
    return "\n\n".join(x.strip() for x in parts if x) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
