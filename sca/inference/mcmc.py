"""Draws from exp(-objective) of any `Problem`, by NumPyro's No-U-Turn sampler.

One step of the sampler is compiled, and each chain calls it from a thread of its own. That
shares the program, shows progress, and leaves room between steps for jumps between optima.

A path diverges at a wall in the objective. So it may follow a softer objective, and its end is then
kept with the probability that makes the draws those of the true one (Metropolis's rule).
"""

import threading
from collections.abc import Callable, Hashable
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpyro.infer.hmc import HMCState, hmc
from numpyro.infer.util import ParamInfo

from sca._runtime.programs import program
from sca._runtime.progress import progress
from sca._runtime.threads import in_background, result_of, thread_map
from sca.errors import InputError
from sca.inference.descent import BoundedObjective
from sca.inference.objective import CompiledObjective, prepared
from sca.inference.optimum import Optimum
from sca.inference.problem import AnyProblem, Tree
from sca.inference.ridges import Ridges, find_ridges
from sca.inference.transforms import NormalApproximation, ParameterSpace, constrain

MAX_DEPTH = 10  # a path has at most two to this power of steps
_MAX_RISE = 15.0  # an optimum that is worse by more than this holds no mass worth a visit
_MAX_OPTIMA = 4
_MAX_REFUSED = 0.25  # of the paths of warm-up, past which a chain gives up the softer objective


class Chains(NamedTuple):
    """The draws that were kept."""

    values: np.ndarray  # by chain, draw and parameter
    statistics: dict[str, np.ndarray]  # by chain and draw, with ArviZ's names
    optima: list[float]  # the objectives that the statistic `optimum` counts from 0


class _Coordinates(NamedTuple):
    """Positions `z` are standardised by the best optimum's normal approximation and ridges."""

    space: ParameterSpace
    normal: NormalApproximation
    ridges: Ridges | None = None


class _State(NamedTuple):
    nuts: HMCState
    soft: bool  # whether its potential is that of the softer objective
    excess: float = 0.0  # of the true potential over it
    refused: int = 0  # paths so far


class _Static(NamedTuple):
    objective: Callable[..., ArrayLike]
    shape: Hashable
    warmup: int
    adapt: bool


def run_chains(
    problem: AnyProblem,
    optimum: Optimum,
    *,
    chains: int,
    draws: int,
    warmup: int,
    seed: int,
    target_accept: float = 0.8,
    logged: np.ndarray | None = None,
    softer: AnyProblem | None = None,
    workers: int | None = None,
) -> Chains:
    """Chains that start about the optima of a fit, with its Hessian as their first metric.

    A parameter has a flat prior between its bounds, or flat in its logarithm if `logged`, times
    any prior that the objective holds. The draws depend on the seed and not on `workers`.
    `softer` is the problem with other arrays, which lower the walls of its objective.
    """
    sampler = _Sampler(problem, softer, optimum, logged, warmup, target_accept)
    seeds = np.random.SeedSequence(seed).spawn(chains)
    stop = threading.Event()
    with progress("Sampling", chains * (warmup + draws)) as advance:

        def run(chain: int) -> list[tuple[np.ndarray, dict[str, float]]]:
            random, kept = np.random.default_rng(seeds[chain]), []
            state = sampler.start(chain, random)
            for number in range(warmup + draws):
                if stop.is_set():
                    break
                state = sampler.jump(sampler.step(state, random), random)
                if state.soft and number < warmup and state.refused > _MAX_REFUSED * warmup:
                    state = sampler.hardened(state)
                if number >= warmup:
                    kept.append(sampler.record(state))
                advance()
            return kept

        try:  # this thread only waits, so that Ctrl-C reaches it and stops the chains
            runs = result_of(in_background(thread_map, run, range(chains), workers))
        finally:
            stop.set()
    return Chains(
        np.array([[values for values, _ in run] for run in runs]),
        {key: np.array([[row[key] for _, row in run] for run in runs]) for key in runs[0][0][1]},
        sampler.objectives,
    )


class _Sampler:
    def __init__(
        self,
        problem: AnyProblem,
        softer: AnyProblem | None,
        optimum: Optimum,
        logged: np.ndarray | None,
        warmup: int,
        accept: float,
    ) -> None:
        self.space, self.accept = ParameterSpace.of(problem.parameters, logged), float(accept)
        if not len(self.space.free):
            raise InputError("there is nothing to sample: no parameter is estimated")
        if not np.isfinite(optimum.objective):
            raise InputError("the fit failed, so the chains have nowhere to start")
        self.compiled = CompiledObjective(problem)
        self.softer = CompiledObjective(softer) if softer else None
        others = [o for o in optimum.others if o.objective < optimum.objective + _MAX_RISE]
        others = others[: _MAX_OPTIMA - 1]
        self.objectives = [optimum.objective, *(other.objective for other in others)]
        self.normals = [self._normal(optimum.values, optimum.hessian)]
        self.normals += [self._normal(other.values, None) for other in others]
        self.inverses = [np.linalg.inv(normal.factor) for normal in self.normals]
        self.log_volumes = [np.linalg.slogdet(normal.factor)[1] for normal in self.normals]
        # With two optima, the spread of the draws would be taken for the width of each.
        adapt = not others and warmup >= 100
        self.static = _Static(problem.objective, problem.shape, warmup, adapt)
        self.coordinates: _Coordinates = jax.device_put(_Coordinates(self.space, self.normals[0]))
        # Jumps need straight coordinates, and random effects have no joint minimum to follow.
        if not others and not problem.parameters.integrated.any():
            ridges = find_ridges(self._with_slope, self.normals[0].factor)
            self.coordinates = self.coordinates._replace(ridges=jax.device_put(ridges))

    def start(self, chain: int, random: np.random.Generator) -> _State:
        """A draw from the normal approximation to one of the optima, taken in turn."""
        centre, factor = self.normals[chain % len(self.normals)]
        rise = self.objectives[chain % len(self.normals)] + 10 * (len(centre) + 5)
        for spread in 0.7 ** np.arange(60):
            z = self._position(centre + spread * factor @ random.normal(size=len(centre)))
            if (potential := self._potential(z)) + self._constrained(z)[1] < rise:
                break
        if not np.isfinite(potential):
            raise InputError(
                "the model cannot be computed near its estimates, so no chain can start"
            )
        key, soft = random.integers(2**32, size=2, dtype=np.uint32), self.softer is not None
        nuts = program(_start, self.static)(self._at(z, soft), key, self.accept)
        return _State(nuts, soft, potential - float(nuts.potential_energy))

    def step(self, state: _State, random: np.random.Generator) -> _State:
        arrays = prepared(self._followed(state.soft).problem)
        nuts = program(_step, self.static)(state.nuts, self.accept, self.coordinates, arrays)
        if not state.soft:
            return state._replace(nuts=nuts)
        excess = self._potential(nuts.z) - float(nuts.potential_energy)
        if np.log(random.random()) < state.excess - excess:
            return state._replace(nuts=nuts, excess=excess)
        nuts = nuts._replace(**_point(state.nuts)._asdict())
        return state._replace(nuts=nuts, refused=state.refused + 1)

    def jump(self, state: _State, random: np.random.Generator) -> _State:
        """Propose the matching point about another optimum, which NUTS alone would seldom reach.

        The pair of optima is drawn with no regard to the position, so the move is reversible.
        """
        if len(self.normals) == 1:
            return state
        here, there = random.choice(len(self.normals), 2, replace=False)
        centre, factor = self.normals[there]
        z = self._position(centre + factor @ self._standard(state.nuts.z)[here])
        gain = float(state.nuts.potential_energy) + state.excess - self._potential(z)
        if np.log(random.random()) < gain + self.log_volumes[there] - self.log_volumes[here]:
            return self._moved(state, z)
        return state

    def hardened(self, state: _State) -> _State:
        """The chain from here on follows the true objective."""
        return self._moved(state._replace(soft=False), state.nuts.z)

    def record(self, state: _State) -> tuple[np.ndarray, dict[str, float]]:
        nuts, potential = state.nuts, float(state.nuts.potential_energy) + state.excess
        values, log_jacobian = self._constrained(nuts.z)
        distances = [np.sum(z**2) / 2 for z in self._standard(nuts.z)]
        return values, {
            "objective": potential + log_jacobian,
            "lp": -potential,
            "energy": float(nuts.energy),
            "diverging": bool(nuts.diverging),
            "acceptance_rate": float(nuts.accept_prob),
            "n_steps": int(nuts.num_steps),
            "step_size": float(nuts.adapt_state.step_size),
            "optimum": int(np.argmin(np.add(distances, self.objectives))),
        }

    def _followed(self, soft: bool) -> CompiledObjective:
        return self.softer if soft and self.softer else self.compiled

    def _moved(self, state: _State, z: ArrayLike) -> _State:
        point = self._at(z, state.soft)
        excess = self._potential(z) - point.potential_energy if state.soft else 0.0
        return state._replace(nuts=state.nuts._replace(**point._asdict()), excess=excess)

    def _normal(self, values: np.ndarray, hessian: np.ndarray | None) -> NormalApproximation:
        compiled = self.compiled
        bounded = BoundedObjective(compiled, compiled.lower, compiled.upper)
        point = bounded.at(values[compiled.free])
        hessian = bounded.measure_hessian(point) if hessian is None else hessian
        moving = np.isin(compiled.free, self.space.free)
        block = hessian[np.ix_(moving, moving)]
        return NormalApproximation.at(self.space, point.x[moving], point.gradient[moving], block)

    def _standard(self, z: Array) -> list[np.ndarray]:
        """A position, standardised by the normal approximation at each optimum."""
        unbounded = self.normals[0].centre + self.normals[0].factor @ np.asarray(z)
        pairs = zip(self.normals, self.inverses, strict=True)
        return [inverse @ (unbounded - normal.centre) for normal, inverse in pairs]

    def _constrained(self, z: ArrayLike) -> tuple[np.ndarray, float]:
        values, log_jacobian = program(_constrain, None)(z, self.coordinates)
        return np.asarray(values), float(log_jacobian)

    def _position(self, unbounded: np.ndarray) -> np.ndarray:
        return np.asarray(self.inverses[0] @ (unbounded - self.normals[0].centre))

    def _potential(self, z: ArrayLike) -> float:
        """The true one."""
        values, log_jacobian = self._constrained(z)
        return self.compiled(values[self.compiled.free])[0] - log_jacobian

    def _with_slope(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        """The potential that paths first follow."""
        point = self._at(z, soft=True)
        return float(point.potential_energy), np.asarray(point.z_grad)

    def _at(self, z: ArrayLike, soft: bool) -> ParamInfo:
        """The potential and its gradient, from the program that the fit has compiled already."""
        values, log_jacobian = self._constrained(z)
        objective, gradient = self._followed(soft)(values[self.compiled.free])
        slope = np.zeros_like(values)
        slope[self.compiled.free] = gradient
        pulled = program(_pull_back, None)(z, self.coordinates, slope)
        return ParamInfo(z, np.float64(objective - log_jacobian), pulled)


def _point(state: HMCState) -> ParamInfo:
    return ParamInfo(state.z, state.potential_energy, state.z_grad)


def _constrain(_: None, z: Array, to: _Coordinates) -> tuple[Array, Array]:
    z = to.ridges.followed(z) if to.ridges else z
    return constrain(to.space, to.normal.centre + to.normal.factor @ z)


def _pull_back(_: None, z: Array, to: _Coordinates, slope: np.ndarray) -> Array:
    pulled: Array = jax.vjp(lambda z: _constrain(None, z, to), z)[1]((slope, -1.0))[0]
    return pulled


def _kernel(
    static: _Static,
    potential: Callable[[Array], Array],
    point: ParamInfo,
    key: Array,
    accept: Array,
) -> tuple[HMCState, Callable[[HMCState], HMCState]]:
    """A first state at a point whose gradient is known, and the step that follows any state."""
    start, step = hmc(potential, algo="NUTS")
    state = start(
        point,
        static.warmup,
        step_size=0.5,
        adapt_mass_matrix=static.adapt,
        dense_mass=30 * len(point.z) <= static.warmup,  # a full matrix needs many draws
        target_accept_prob=accept,
        max_tree_depth=MAX_DEPTH,
        trajectory_length=None,
        rng_key=key,
    )
    return state, step


def _start(static: _Static, point: ParamInfo, key: Array, accept: Array) -> HMCState:
    return _kernel(static, jax.numpy.sum, point, key, accept)[0]  # the potential is not called


def _step(
    static: _Static, state: HMCState, accept: Array, to: _Coordinates, arrays: Tree
) -> HMCState:
    def potential(z: Array) -> Array:
        values, log_jacobian = _constrain(None, z, to)
        return -log_jacobian + static.objective(static.shape, values, arrays)

    return _kernel(static, potential, _point(state), state.rng_key, accept)[1](state)
