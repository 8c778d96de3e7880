"""Run the engine's own source on NumPy. For one call with no derivatives, that beats compiling."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from types import ModuleType
from typing import Any
from unittest.mock import patch

import jax
import numpy as np
from scipy import special

from sca._runtime import programs

_PACKAGES = ("sca.engine.", "sca.advice.", "sca.results.", "sca.numerics.", "sca.components.")


@contextmanager
def uncompiled() -> Iterator[None]:
    def build(program: programs.Program, *_: Any) -> Callable[..., Any]:
        def call(*args: Any) -> Any:
            with np.errstate(all="ignore"):
                found = program._function(program._static, *jax.tree.map(_array, args))
            return jax.tree.map(np.array, found)

        return call

    with ExitStack() as stack:
        stack.enter_context(patch.object(programs.Program, "_build", build))
        stack.enter_context(patch.object(programs, "_shared", cache(programs.Program)))
        for module in [x for name, x in sys.modules.items() if name.startswith(_PACKAGES)]:
            stack.enter_context(patch.dict(vars(module), dict(_replacements(module))))
        yield


def _replacements(module: ModuleType) -> Iterator[tuple[str, Any]]:
    for name, held in vars(module).items():
        if isinstance(held, jax.custom_jvp):
            yield name, held.fun
        elif name in _NAMES:
            yield name, _NAMES[name]


class _Array(np.ndarray):
    """As in JAX, it never changes in place."""

    __iadd__, __isub__ = np.ndarray.__add__, np.ndarray.__sub__
    __imul__, __itruediv__ = np.ndarray.__mul__, np.ndarray.__truediv__
    __ior__, __iand__ = np.ndarray.__or__, np.ndarray.__and__

    @property
    def at(self) -> "_At":
        return _At(self)


class _At:
    def __init__(self, array: _Array) -> None:
        self.array = array.copy()

    def __getitem__(self, index: Any) -> "_At":
        self.index = index
        return self

    def set(self, values: Any) -> _Array:
        self.array[self.index] = values
        return self.array

    def add(self, values: Any) -> _Array:
        np.add.at(self.array, self.index, values)
        return self.array


def _array(x: Any) -> _Array:
    return np.asarray(x).view(_Array)


def _giving_arrays(function: Callable[..., Any]) -> Callable[..., _Array]:
    return lambda *args, **named: _array(function(*args, **named))


class _Library:
    """`rest`, with some of its names replaced."""

    def __init__(self, rest: Any, **own: Any) -> None:
        vars(self).update(own, _rest=rest)

    def __getattr__(self, name: str) -> Any:
        held = getattr(self._rest, name)
        vars(self)[name] = _giving_arrays(held) if self._rest is np and callable(held) else held
        return vars(self)[name]


def _scan(step: Callable[..., Any], state: Any, inputs: Any = None, length: int = 0) -> Any:
    (leaves, structure), results = jax.tree.flatten(inputs), []
    leaves = list(map(_array, leaves))
    for i in range(len(leaves[0]) if leaves else length):
        state, result = step(state, structure.unflatten([x[i, ...] for x in leaves]))
        results.append(result)
    return state, jax.tree.map(lambda *x: _array(x), *results)


def _vmap(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: _scan(lambda _, each: (None, function(*each)), None, args)[1]


def _while_loop(going: Callable[..., Any], step: Callable[..., Any], state: Any) -> Any:
    state = jax.tree.map(_array, state)
    while going(state):
        state = step(state)
    return state


def _fori_loop(start: int, stop: int, step: Callable[..., Any], state: Any) -> Any:
    for i in range(start, stop):
        state = step(i, state)
    return state


def _segment_sum(x: Any, segments: Any, count: int, _in_order: bool) -> _Array:
    return _array(np.zeros((count, *x.shape[1:]))).at[segments].add(x)


_NAMES = {
    "jnp": _Library(np, shape=np.shape),
    "lax": _Library(
        None,
        scan=_scan,
        while_loop=_while_loop,
        fori_loop=_fori_loop,
        cond=lambda test, yes, no, x: (yes if test else no)(x),
        cummin=np.minimum.accumulate,
        stop_gradient=lambda x: x,
    ),
    "jax": _Library(
        jax,
        vmap=_vmap,
        checkpoint=lambda function, **_: function,
        ops=_Library(None, segment_sum=_segment_sum),
        nn=_Library(None, one_hot=lambda x, count: _array(np.eye(count)[x])),
    ),
    "sigmoid": _giving_arrays(special.expit),
    "softplus": _giving_arrays(partial(np.logaddexp, 0)),
    "gammaln": _giving_arrays(special.gammaln),
}
