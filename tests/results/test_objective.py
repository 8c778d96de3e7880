import jax
import jax.numpy as jnp
import numpy as np
import pytest

import sca
from tests.models import LOG_R0, small, truth, with_deviations


def test_it_is_the_objective_of_the_same_edit():
    objective = sca.Objective(small())
    assert objective.values["recruitment.curve.log_r0"] == 7.5
    assert objective.bounds["recruitment.curve.log_r0"] == (4, 12)
    edited = sca.evaluate(small().set(log_r0=7.2))
    assert objective({"log_r0": 7.2}) == pytest.approx(edited.objective, rel=1e-12)


def test_a_series_of_deviations_is_one_array_of_its_estimated_years():
    values = sca.Objective(with_deviations().set({"2005": 0.1})).values
    assert values["recruitment.deviations"].shape == (17,) and len(values) == 6


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"log_r0": np.float32(7)}, "64-bit"),
        ({"log_r0": np.ones(2)}, "shape"),
        ({"log_r0": 7.0, "curve.log_r0": 7.0}, "twice"),
        ({"max_f": 2.0}, "not a parameter"),
        ({"logr0": 7.0}, "did you mean 'log_r0'"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(sca.InputError, match=message):
        sca.Objective(small())(parameters)


@pytest.mark.slow
def test_it_works_under_jit_grad_and_vmap_for_a_fixed_parameter_too():
    objective, ks, step = sca.Objective(small()), np.array([0.28, 0.32]), 1e-6
    slopes = jax.jit(jax.vmap(jax.grad(lambda k: objective({"female.k": k}))))(ks)
    for k, slope in zip(ks, slopes, strict=True):
        up, down = (sca.evaluate(small().set({"female.k": k + s})).objective for s in (step, -step))
        assert slope == pytest.approx((up - down) / (2 * step), rel=1e-5)

    ssb0 = jax.jit(jax.grad(lambda x: jnp.log(objective.series({"log_r0": x})["ssb0"])))
    assert ssb0(LOG_R0) == pytest.approx(1)
    assert objective.series({"log_r0": LOG_R0})["ssb0"] == pytest.approx(truth()["ssb0"], rel=1e-5)
