"""Run the engine's traced programs in NumPy. For a single call that is quicker than compiling."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import jax
import numpy as np
from jax.extend.core import Jaxpr, Literal
from scipy import special

from sca.runtime import programs

Step = Callable[..., Any]


@contextmanager
def interpreted() -> Iterator[None]:
    """Within this, `sca` traces its programs as ever, and compiles none."""

    def build(program: programs.Program, args: tuple[Any, ...], calls: int | None) -> Step:
        function = partial(program._function, program._static)
        with programs._tracing:
            traced, result = jax.make_jaxpr(function, return_shape=True)(*args)
        run, structure = _called(traced), jax.tree.structure(result)

        def call(*given: Any) -> Any:
            with np.errstate(all="ignore"):
                return jax.tree.unflatten(structure, run(*map(np.asarray, jax.tree.leaves(given))))

        return call

    with (
        patch.object(programs.Program, "_build", build),
        patch.object(programs, "_shared", cache(programs.Program)),
    ):
        yield


def _called(traced: Any) -> Step:
    jaxpr: Jaxpr = getattr(traced, "jaxpr", traced)
    known: list[Any] = [np.asarray(x) for x in getattr(traced, "consts", ())]
    places = {variable: i for i, variable in enumerate(jaxpr.constvars)}

    def place(variable: Any) -> int:
        if isinstance(variable, Literal):
            known.append(np.asarray(variable.val, variable.aval.dtype))
            return len(known) - 1
        if variable not in places:
            places[variable] = len(known)
            known.append(None)
        return places[variable]

    inputs, outputs = [place(x) for x in jaxpr.invars], [place(x) for x in jaxpr.outvars]
    steps, needed = [], set(outputs)
    for equation in reversed(jaxpr.eqns):
        results = [place(x) for x in equation.outvars]
        if needed.intersection(results):
            arguments = [place(x) for x in equation.invars]
            needed.update(arguments)
            several = equation.primitive.multiple_results
            steps.append((_step(equation), arguments, results if several else results[0]))
    steps.reverse()

    def run(*given: Any) -> list[Any]:
        held = known.copy()
        for i, x in zip(inputs, given, strict=True):
            held[i] = x
        for step, arguments, results in steps:
            found = step(*[held[i] for i in arguments])
            if isinstance(results, int):
                held[results] = found
            else:
                for i, x in zip(results, found, strict=True):
                    held[i] = x
        return [held[i] for i in outputs]

    return run


def _step(equation: Any) -> Step:
    name, p = equation.primitive.name, equation.params
    if name in _PLAIN:
        return _PLAIN[name]
    if name in _REDUCTIONS:
        return partial(_REDUCTIONS[name].reduce, axis=tuple(p["axes"]))
    shape = equation.outvars[0].aval.shape
    match name:
        case "jit" | "remat2" | "custom_jvp_call" | "custom_vjp_call" | "closed_call":
            return _called(p["call_jaxpr" if name.endswith("_call") else "jaxpr"])
        case "scan" if "num_carry" in p:
            return partial(_scan, _called(p["jaxpr"]), p)
        case "while":
            return partial(_while, _called(p["cond_jaxpr"]), _called(p["body_jaxpr"]), p)
        case "broadcast_in_dim":
            own = dict(zip(p["broadcast_dimensions"], equation.invars[0].aval.shape, strict=True))
            spread = tuple(own.get(axis, 1) for axis in range(len(shape)))
            if spread == shape:
                return lambda x: x.reshape(shape)
            return lambda x: np.full(shape, x.reshape(spread))
        case "squeeze" | "reshape" if name == "squeeze" or p["dimensions"] is None:
            return lambda x: x.reshape(shape)
        case "slice":
            strides = p["strides"] or [1] * len(shape)
            index = tuple(map(slice, p["start_indices"], p["limit_indices"], strides))
            return lambda x: x[index]
        case "dynamic_slice":
            return partial(_dynamic_slice, shape)
        case "gather" if shape and 0 not in equation.invars[0].aval.shape:
            return partial(_gather, p)
        case "dynamic_update_slice":
            return _dynamic_update_slice
        case "pad" if all(min(widths) >= 0 for widths in p["padding_config"]):
            return partial(_pad, shape, p["padding_config"])
        case "split":
            return lambda x: np.split(x, np.cumsum(p["sizes"][:-1], dtype=int), p["axis"])
        case "unstack":
            return lambda x: list(np.moveaxis(x, p["axis"], 0))
        case "dot_general":
            return _dot(p["dimension_numbers"], *(x.aval.ndim for x in equation.invars))
        case "convert_element_type":
            return lambda x: x.astype(p["new_dtype"])
        case "transpose":
            return lambda x: x.transpose(p["permutation"])
        case "concatenate":
            return lambda *x: np.concatenate(x, p["dimension"])
        case "stack":
            return lambda *x: np.stack(x, p["axis"])
        case "integer_pow":
            return lambda x: x ** p["y"]
        case "iota":
            return lambda: np.indices(shape, p["dtype"])[p["dimension"]]
        case "argmax":
            return lambda x: x.argmax(p["axes"][0]).astype(p["index_dtype"])
        case "rev":
            return lambda x: np.flip(x, p["dimensions"])
        case "div" if equation.outvars[0].aval.dtype.kind == "f":
            return np.divide
    # Any other is rare, and is left to JAX.
    return lambda *x: jax.tree.map(np.asarray, equation.primitive.bind(*x, **p))


def _scan(body: Step, p: Any, *given: Any) -> list[Any]:
    ends = p["num_consts"], p["num_consts"] + p["num_carry"]
    constants, carry, inputs = given[: ends[0]], given[ends[0] : ends[1]], given[ends[1] :]
    kept = [np.empty((p["length"], *x.shape), x.dtype) for x in p["jaxpr"].out_avals[len(carry) :]]
    for i in range(p["length"])[:: -1 if p["reverse"] else 1]:
        found = body(*constants, *carry, *[x[i] for x in inputs])
        carry = tuple(found[: len(carry)])
        for whole, part in zip(kept, found[len(carry) :], strict=True):
            whole[i] = part
    return [*carry, *kept]


def _while(going: Step, body: Step, p: Any, *given: Any) -> Sequence[Any]:
    ends = p["cond_nconsts"], p["cond_nconsts"] + p["body_nconsts"]
    state = given[ends[1] :]
    while going(*given[: ends[0]], *state)[0]:
        state = body(*given[ends[0] : ends[1]], *state)
    return state


def _dynamic_slice(sizes: tuple[int, ...], x: Any, *starts: Any) -> Any:
    firsts = (min(max(i, 0), n - size) for i, n, size in zip(starts, x.shape, sizes, strict=True))
    return x[tuple(slice(i, i + size) for i, size in zip(firsts, sizes, strict=True))]


def _dynamic_update_slice(x: Any, update: Any, *starts: Any) -> Any:
    x = x.copy()
    _dynamic_slice(update.shape, x, *starts)[...] = update
    return x


def _pad(shape: tuple[int, ...], widths: Any, x: Any, filling: Any) -> Any:
    padded = np.full(shape, filling)
    inside = zip(shape, widths, strict=True)
    padded[tuple(slice(low, n - high, gap + 1) for n, (low, high, gap) in inside)] = x
    return padded


def _gather(p: Any, x: Any, indices: Any) -> Any:
    """An index that is out of bounds is moved to the nearest that is not, as XLA moves it."""
    axes, sizes, rows = p["dimension_numbers"], p["slice_sizes"], indices.shape[:-1]
    dropped = (*axes.collapsed_slice_dims, *axes.operand_batching_dims)
    kept = [axis for axis in range(x.ndim) if axis not in dropped]
    grid = np.indices((*rows, *(sizes[axis] for axis in kept)), sparse=True)
    index: list[Any] = [0] * x.ndim
    for axis, within in zip(kept, grid[len(rows) :], strict=True):
        index[axis] = within
    for axis, row in zip(axes.operand_batching_dims, axes.start_indices_batching_dims, strict=True):
        index[axis] = grid[row]
    for i, axis in enumerate(axes.start_index_map):
        start = indices[..., i].clip(0, x.shape[axis] - sizes[axis])
        index[axis] = index[axis] + start.reshape(rows + (1,) * len(kept))
    return np.moveaxis(x[tuple(index)], range(len(rows), len(grid)), axes.offset_dims)


def _dot(numbers: Any, *ranks: int) -> Step:
    summed, batched = numbers
    left, right = list(range(ranks[0])), list(range(ranks[0], sum(ranks)))
    for own, other in (summed, batched):
        for i, j in zip(own, other, strict=True):
            right[j] = left[i]
    free = [axis for axis in left + right if (axis in left) != (axis in right)]
    return lambda x, y: np.einsum(x, left, y, right, [*batched[0], *free])


_PLAIN: dict[str, Step] = {
    **{name: getattr(np, name) for name in ("add", "abs", "sign", "exp", "expm1", "log", "log1p")},
    "add_any": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "neg": np.negative,
    "pow": np.power,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "round": np.round,
    "rem": np.fmod,
    "min": np.minimum,
    "max": np.maximum,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "not": np.invert,
    "is_finite": np.isfinite,
    "logistic": special.expit,
    "lgamma": special.gammaln,
    "stop_gradient": np.asarray,
    "select_n": lambda which, *x: np.where(which, x[1], x[0]) if len(x) == 2 else which.choose(x),
}
_REDUCTIONS: dict[str, np.ufunc] = {
    "reduce_sum": np.add,
    "reduce_prod": np.multiply,
    "reduce_max": np.maximum,
    "reduce_min": np.minimum,
    "reduce_or": np.logical_or,
    "reduce_and": np.logical_and,
}
