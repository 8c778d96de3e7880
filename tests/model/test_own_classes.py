"""Users' own components in files, in `set` and in the checks. Nothing here is compiled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import InitVar, field
from typing import Any, ClassVar, Literal, Optional

import jax
import numpy as np
import pytest

import sca
from sca.engine.lowering import lower
from sca.formats.native.writer import native_files
from sca.formats.results import write_results
from sca.model.checks import check, input_warnings
from tests.models import small

AT = "fleets.trawl.length_selectivity"
FREE = sca.Parameter(start=2.0, bounds=(0.0, 9.0))


def curve(hints, name="Declared", bases=(), **defaults):
    """A class made anew, as when a notebook's cell is run again."""
    body = {"__annotations__": hints, "__module__": __name__, "__call__": lambda self, x: x / x}
    return type(sca.Selectivity)(name, (*bases, sca.Selectivity), body | defaults)


def saved(model, folder):
    write_results(folder, native_files(check(model)))
    return folder / "model.toml"


def held(model):
    return model.fleets["trawl"].length_selectivity


def parameters(model):
    """Whether each of the curve's is estimated."""
    table = lower(check(model)).parameters
    found = zip(table.names, table.free.tolist(), strict=True)
    return {name.removeprefix(f"{AT}."): free for name, free in found if name.startswith(AT)}


FIELDS = [  # a hint, a value, the value in its proper type, and the parameters that it holds
    (sca.Value, 3, 3.0, {"x": False}),
    (sca.Value, FREE, FREE, {"x": True}),
    ("sca.Value", FREE, FREE, {"x": True}),
    (sca.Value | None, None, None, {}),
    (Optional[sca.Value], FREE, FREE, {"x": True}),  # noqa: UP045
    (float | sca.Parameter, FREE, FREE, {"x": True}),
    (tuple[sca.Value, ...], [1, FREE], (1.0, FREE), {"x.1": False, "x.2": True}),
    (tuple[sca.Value, ...], np.array([1, 2]), (1.0, 2.0), {"x.1": False, "x.2": False}),
    (tuple[sca.Value, ...], (), (), {}),
    ("tuple[sca.Value, sca.Value] | None", (FREE, 1), (FREE, 1.0), {"x.1": True, "x.2": False}),
    (dict[int, sca.Value], {2: FREE, 1: 4}, {2: FREE, 1: 4.0}, {"x.2": True, "x.1": False}),
    (dict[str, sca.Value], {"a b": FREE}, {"a b": FREE}, {"x.a b": True}),
    (dict[str, sca.Value], {}, {}, {}),
    (float, 3, 3.0, {}),
    (int, np.int64(3), 3, {}),
    (bool, True, True, {}),
    (str, "none", "none", {}),
    (Literal["a", "b"], "b", "b", {}),
    (Literal[1, 2], 2, 2, {}),
    (float | None, None, None, {}),
    (tuple[float, ...], np.arange(9), tuple(map(float, range(9))), {}),
    (tuple[tuple[int, str], ...], [[1, "a"]], ((1, "a"),), {}),
    (
        sca.Selectivity,
        sca.Logistic(midpoint=FREE, width=1),
        sca.Logistic(midpoint=FREE, width=1.0),
        {"x.midpoint": True, "x.width": False, "x.scale": False},
    ),
]


@pytest.mark.parametrize("as_default", [False, True], ids=["given", "default"])
@pytest.mark.parametrize(("hint", "value", "proper", "names"), FIELDS)
def test_a_field_is_typed_lowered_and_read_back(tmp_path, hint, value, proper, names, as_default):
    kind = curve({"x": hint}, **({"x": field(default_factory=lambda: value)} if as_default else {}))
    given = {} if as_default else {"x": value}
    for part in (kind(**given), {"kind": "own.Declared", **given}):
        model = small().set({AT: part})
        assert repr(held(model).x) == repr(proper)
    assert parameters(model) == names
    path = saved(model, tmp_path)
    later = curve({"x": hint})  # the file does not rest on a default
    assert repr(held(sca.load(path))) == repr(later(x=proper))
    assert type(held(sca.load(path))) is later


@pytest.mark.parametrize(
    "hint",
    [
        *(np.ndarray, jax.Array, np.ndarray | None, Any, Callable, tuple, dict, sca.Parameter),
        *(list[sca.Value], list[float], Sequence[sca.Value], dict[str, float]),
        *(tuple[sca.Value, float], tuple[sca.Value | None, ...], dict[float, sca.Value]),
        *(tuple[tuple[sca.Value, ...], ...], dict[int, tuple[sca.Value, ...]]),
        *(tuple[sca.Selectivity, ...], sca.Value | Literal["auto"]),
    ],
    ids=str,
)
def test_another_type_is_refused_even_at_its_default(hint):
    kind = curve({"x": hint}, x=None)
    for change in ({AT: kind()}, {AT: {"kind": "own.Declared"}}, {f"{AT}.kind": "own.Declared"}):
        with pytest.raises(sca.InputError, match=r"field `x` cannot be of its type.*tuple\[float"):
            small().set(change)


class Mixin:
    peak: sca.Value = 30.0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: curve({}, bases=(Mixin,)), "`peak` would be no parameter"),
        (lambda: curve({"x": "Local"}, x=1.0), "hints cannot be read .name 'Local'"),
        (lambda: curve({"kind": str}, kind="a"), "`kind` needs another name"),
        (lambda: curve({"x": float}, x=field(default=1.0, init=False)), "init=False"),
        (lambda: curve({"x": InitVar[float]}, x=1.0), "InitVar"),
        (lambda: curve({"x": float}, x=FREE), "x must be a number, not a Parameter"),
        (lambda: curve({"x": Literal[1, 2]}, x=True), "x must be 1 or 2, not true"),
        (lambda: curve({"x": sca.Value}, x=sca.Parameter(start=3, bounds=[0, 1])), "starts at 3"),
        (lambda: lambda: curve({}), "not the class Declared itself"),
    ],
)
def test_a_fault_in_a_class_is_named(make, words):
    with pytest.raises(sca.InputError, match=words):
        check(small().set({AT: make()()}))


def test_an_inherited_parameter_stays_one():
    class Retyped(sca.Logistic):
        width: float

    with pytest.raises(sca.InputError, match="`width` must keep the type that it has in Logistic"):
        small().set({AT: Retyped(midpoint=30, width=5)})


def test_a_faulty_class_that_is_not_used_does_no_harm():
    curve({"unheard_of": "Local"}, name="Unused")
    with pytest.raises(sca.InputError, match="nothing in the model is named"):
        small().set({f"{AT}.unheard_of": 1})


def test_what_is_no_field_cannot_be_set():
    kind = curve({"x": float, "cap": ClassVar[float]}, x=math.inf, cap=2.0)
    model = check(small().set({AT: kind()}))
    for change in ({"cap": 1}, {"trawl._axis": 1}, {AT: {"kind": "own.Declared", "cap": 1}}):
        with pytest.raises(sca.InputError, match=r"nothing in the model is named|not a known key"):
            model.set(change)


def test_an_infinite_default_is_left_to_the_class(tmp_path):
    model = small().set({AT: curve({"x": float}, x=math.inf)()})
    assert held(sca.load(saved(model, tmp_path))).x == math.inf


def test_the_kind_is_set_and_common_fields_are_kept():
    kind = curve({"midpoint": sca.Value, "bumps": dict[int, sca.Value]})
    model = small().set({f"{AT}.kind": "own.Declared", f"{AT}.bumps.3": 0.5})
    assert held(model) == kind(midpoint=held(small()).midpoint, bumps={3: 0.5})
    assert parameters(model.set({"trawl.bumps.3.start": 1})) == {"midpoint": True, "bumps.3": True}
    back = model.set({f"{AT}.kind": "logistic", f"{AT}.width": held(small()).width})
    assert held(back) == held(small())


def test_a_part_with_one_parameter_can_be_replaced_whole():
    class Wide(sca.ValueLikelihood):
        spread: sca.Value
        log = True

        def nll(self, observed, expected, sd):
            return abs(observed - expected) / self.spread

    class Flat(sca.NaturalMortality):
        rate: sca.Value

        def __call__(self, fish):
            return self.rate

    error, m = "longline.index.error", "female.natural_mortality"
    model = small().set({error: Wide(spread=1), AT: curve({"x": sca.Value})(x=1), m: Flat(rate=1)})
    edited = model.set({error: "log_t", AT: None, m: 0.3})
    assert (edited.fleets["longline"].index.error, held(edited)) == ("log_t", None)
    assert edited.biology["female"].natural_mortality == Flat(rate=0.3)
    with pytest.raises(sca.InputError, match=r"error\.kind must be given"):
        model.set({error: {"spread": 2}})


def test_a_users_names_do_not_mean_what_scas_do():
    class Spurt(sca.VonBertalanffy):
        spurt_ages: tuple[sca.Value, ...] = (FREE, 1.0)
        seasonal_gain: tuple[float, ...] = (1.0, 2.0)

    growth = Spurt(length_young=12, length_old=60, k=0.3)
    kind = curve({"area": str, "season": int, "ages": tuple[int, ...]})
    changes = {"female.growth": growth, "male.growth": growth}
    model = check(small().set(changes | {AT: kind(area="x", season=9, ages=(3, 1))}))
    assert input_warnings(model) == []
    with pytest.raises(sca.InputError, match="seasonal_k has 2 items"):
        check(model.set({"female.seasonal_k": (0, 0)}))


def test_two_classes_of_one_name_are_not_written_as_one():
    old, new = curve({}), curve({})
    model = check(small().set({AT: old(), "longline.length_selectivity": new()}))
    with pytest.raises(sca.InputError, match="two classes named Declared"):
        native_files(model)


def test_a_file_names_the_class_that_it_lacks(tmp_path):
    path = saved(small().set({AT: curve({})()}), tmp_path)
    path.write_text(path.read_text().replace("own.Declared", "own.os.system"))
    with pytest.raises(sca.InputError, match=r"line \d+: .*needs the class 'os.system'"):
        sca.load(path)
