"""A user's own components fit, are saved, and are never run from a stale program."""

import subprocess
import sys
from dataclasses import dataclass, replace
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import sca
from sca.engine.growth import length_at_age
from sca.engine.lowering import lower
from sca.engine.variation import resolve
from sca.model.checks import check
from tests.components import own
from tests.models import LOG_R0, small, truth


def free(start, *bounds):
    return sca.Parameter(start=start, bounds=bounds)


@cache
def model():
    return small().set(
        {
            "trawl.length_selectivity": own.Gamma(peak=free(50.0, 20, 150), shape=free(5.0, 1, 30)),
            "recruitment.curve": own.Cushing(log_r0=free(7.5, 4, 12), power=0.2),
            "longline.index.error": own.LogisticErrors(spread=free(1.0, 0.05, 20)),
        }
    )


@cache
def fit():
    return sca.fit(model())


def estimate(name):
    table = fit().parameters
    return table["estimate"][table["name"].str.endswith(name)].item()


def test_a_fit_has_the_users_selectivity():
    assert fit().converged and (fit().parameters["se"].dropna() > 0).sum() == 6
    curve = fit().details.selectivity.query("fleet == 'trawl' and by == 'length' and sex == 'male'")
    x, peak, shape = curve["at"], estimate("peak"), estimate("shape")
    density = stats.gamma(shape + 1, scale=peak / shape).pdf
    assert_allclose(curve["selected"], density(x) / density(peak), rtol=1e-10)


def test_it_has_the_users_stock_recruit_curve_and_its_equilibria():
    r0, series = np.exp(estimate("log_r0")), fit().timeseries
    assert np.log(r0) == approx(LOG_R0, abs=0.5)
    assert_allclose(series["recruits"], r0 * (series["ssb"] / fit().ssb0) ** 0.2, rtol=1e-10)
    point = fit().reference_points(spr=0.3).loc["spr_30"]
    assert point["ssb"] / fit().ssb0 == approx(0.3 ** (1 / (1 - 0.2)), rel=1e-6)
    assert point["ssb_se"] / point["ssb"] == approx(_relative_error_of_r0(), rel=1e-4)


def _relative_error_of_r0():
    return fit().parameters.set_index("name")["se"]["recruitment.curve.log_r0"]


def test_it_has_the_users_likelihood_in_its_objective_and_its_simulations():
    index = fit().details.values.query("kind == 'index'")
    errors = stats.logistic(np.log(index["expected"]), estimate("spread") * index["sd"])
    assert fit().likelihood["index"] == approx(-errors.logpdf(np.log(index["observed"])).sum())
    drawn = [sca.simulate(fit(), seed).data.index["value"] for seed in range(20)]
    assert stats.kstest(errors.cdf(np.log(drawn)).ravel(), "uniform").pvalue > 0.01


def test_it_is_profiled():
    runs = sca.profile(model(), {"curve.power": [0.2, 0.4]}).runs
    assert runs["converged"].all() and runs["objective"].iloc[0] == approx(fit().objective)
    assert abs(runs["objective"].diff().iloc[1]) > 0.01


def test_a_saved_fit_opens_where_the_classes_are_and_says_so_where_they_are_not(tmp_path):
    fit().save(tmp_path)
    assert sca.load_fit(tmp_path).objective == fit().objective
    (tmp_path / "own.py").write_text("raise SystemExit('a file must import nothing')")
    code = "import sca\ntry: sca.load_fit('.')\nexcept sca.InputError as error: print(error)"
    said = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    for name in ("Gamma", "Cushing", "LogisticErrors"):
        assert f"needs the class '{name}'" in said
    assert "model.toml, line" in said


@pytest.mark.slow
def test_it_is_in_the_report_and_is_sampled(tmp_path):
    quick = model().set({"diagnostics.peels": 1})
    sca.assess(quick).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Gamma" in page and "Cushing" in page
    with pytest.warns(sca.InputWarning):  # of so short a chain
        draws = sca.sample(fit(), chains=1, draws=100, warmup=100, seed=1)["posterior"]
    log_r0 = draws["recruitment.curve.log_r0"].values
    assert log_r0.mean() == approx(estimate("log_r0"), abs=_relative_error_of_r0())


def twin(curve, growth, maturity, mortality, stock_recruit, retention, more):
    changes = {
        "recruitment.curve": stock_recruit(log_r0=free(7.5, 4, 12), steepness=free(0.7, 0.3, 1)),
        "recruitment.deviations": {"first_year": 2001, "last_year": 2020, "values": WOBBLE},
        "trawl.initial_f": {1: free(0.1, 0, 1)},
        "trawl.retention": retention(midpoint=free(25.0, 5, 60), width=3.0),
        "trawl.length_selectivity": curve(midpoint=free(30.0, 15, 80), width=10.0),
    }
    for sex, biology in small().biology.items():
        changes |= {
            f"{sex}.growth": growth(
                length_young=12.0, length_old=biology.growth.length_old, k=free(0.3, 0.1, 1)
            ),
            f"{sex}.maturity": maturity(midpoint=40.0, slope=0.3),
            f"{sex}.natural_mortality": mortality(m=free(0.25, 0.1, 1)),
        }
    objective = sca.Objective(small().set(changes).set(more))
    start = objective.values

    def slopes(values):
        along = jax.tree.map(lambda x: 0.1 * jnp.cos(10 * x), start)
        return jax.jvp(jax.value_and_grad(objective), (values,), (along,))

    return jax.jit(slopes).lower(start).compile({"xla_backend_optimization_level": 0})(start)


WOBBLE = tuple(0.3 * np.sin(np.arange(20.0)))


@pytest.mark.slow
def test_a_copy_of_each_built_in_gives_its_objective_gradient_and_curvature():
    def wandering(**process):
        deviations = sca.Deviations(
            first_year=2001, last_year=2020, values=WOBBLE, sd=1e-9, **process
        )
        return {"longline.width": sca.Parameter(value=10.0, deviations=deviations)}

    curves = sca.Logistic, sca.VonBertalanffy, sca.LogisticMaturity, sca.ConstantMortality
    more = wandering(process="autoregressive", autocorrelation=0.5)
    built_in = twin(*curves, sca.BevertonHolt, sca.Retention, more)
    more = wandering(process=own.Remembering(rho=0.5)) | {
        "recruitment.deviations.process": own.Remembering(rho=0.0),
        "longline.index.error": own.LognormalIndex(),
        "trawl.lengths.error": own.Counts(),  # beside the longline's multinomial
    }
    copies = twin(own.Ogive, own.Bertalanffy, own.Mature, own.Dying, own.Holt, own.Kept, more)
    jax.tree.map(lambda x, y: assert_allclose(x, y, rtol=1e-6, atol=1e-5), copies, built_in)


def test_an_edit_to_what_a_formula_reads_is_noticed():
    settings = {"most": 1.0}

    @dataclass(frozen=True, kw_only=True)  # which is not needed, and does no harm
    class Scaled(sca.Maturity):
        def __call__(self, x):
            return settings["most"] / (1 + jnp.exp(0.3 * (40 - x)))

    stock = small().set({"female.maturity": Scaled(), "log_r0": LOG_R0})
    assert sca.Objective(stock).series({})["ssb0"] == approx(truth()["ssb0"], rel=1e-3)
    settings["most"] = 0.5
    assert sca.Objective(stock).series({})["ssb0"] == approx(truth()["ssb0"] / 2, rel=1e-3)


def test_a_subclass_of_a_built_in_curve_keeps_no_closed_form_of_its_parent():
    class Power(sca.BevertonHolt):
        def __call__(self, ssb, r0, ssb0):
            return r0 * (ssb / ssb0) ** 0.5

    depletion = jax.jit(Power(log_r0=1.0, steepness=0.9)._depletion)
    assert_allclose(depletion(np.array([0.4, 1.0, 1e-6]), 3.0, 7.0), [0.16, 1.0, 0.0])


def test_a_class_of_a_script_can_be_sent_to_a_worker():
    cloudpickle = pytest.importorskip("cloudpickle")

    class Flat(sca.Selectivity):
        level: sca.Value

        def __call__(self, x):
            return self.level + 0 * x

    sent = cloudpickle.dumps(replace(small().fleets["trawl"], age_selectivity=Flat(level=0.5)))
    stock = replace(small(), fleets=small().fleets | {"trawl": cloudpickle.loads(sent)})
    assert "fleets.trawl.age_selectivity.level" in lower(check(stock)).parameters.names


def test_a_bare_value_in_a_class_is_the_new_default_of_its_field():
    class ByAge(own.Mature):
        by = "age"
        slope = 2.0

    assert (ByAge(midpoint=3).by, ByAge(midpoint=3).slope) == ("age", 2.0)


def test_fish_keep_their_length_when_a_users_growth_changes():
    def curve(k, age):
        return 60 - 48 * np.exp(-k * age)

    growth = own.Bertalanffy(**GROWTH | {"k": sca.Parameter(value=0.3, blocks={"2011-2030": 0.5})})
    changes = {f"{sex}.growth": growth for sex in ("female", "male")} | {"seasons": (3.0, 9.0)}
    lowered = lower(check(small().set(changes)))

    @jax.jit
    def lengths(values):
        v = resolve(lowered.shape, values, lowered.inputs)
        return length_at_age(lowered.shape, v, lowered.inputs).length

    by_year = lengths(lowered.parameters.values)[lowered.inputs.biology_state]
    assert by_year[9, 1, 0, 0, 4] == approx(curve(0.3, 4.25))  # in April of 2010
    assert by_year[12, 1, 0, 0, 4] == approx(curve(0.3, 2) + curve(0.5, 4.25) - curve(0.5, 2))
    assert by_year[19, 0, 0, 0, 4] == approx(curve(0.5, 4))


@pytest.mark.slow
def test_a_built_in_curve_inside_a_users_keeps_its_length_bins():
    class Holder(sca.Selectivity):
        inner: sca.Selectivity

        def __call__(self, x):
            return self.inner(x)

    def objective(curve):
        objective = sca.Objective(small().set({"trawl.length_selectivity": curve}))
        lowered = jax.jit(objective).lower(objective.values)
        return float(lowered.compile({"xla_backend_optimization_level": 0})(objective.values))

    dome = sca.DoubleNormal(peak=40.0, log_ascending=4.0, log_descending=3.0)  # uses their width
    assert objective(Holder(inner=dome)) == approx(objective(dome), rel=1e-12)


def test_a_curve_is_a_function_outside_a_model():
    assert_allclose(sca.Logistic(midpoint=3, width=2)(np.array([3.0, 5.0])), [0.5, 0.95])
    growth = sca.VonBertalanffy(length_young=10, length_old=50, k=0.2, age_young=1, age_old=9)
    assert_allclose(growth(np.array([1.0, 9.0])), [10, 50])


class WithNumpy(sca.Selectivity):
    def __call__(self, x):
        return np.exp(-x)


class Summed(sca.CompositionLikelihood):
    def nll(self, observed, expected, n, used):
        return jnp.sum(n * (observed - expected) ** 2)


class Restated(sca.VonBertalanffy):
    def __call__(self, age):
        return 10 + age


class Absolute(sca.ValueLikelihood):
    def nll(self, observed, expected, sd):
        return abs(observed - expected) / sd


GROWTH = {"length_young": 12.0, "length_old": 60.0, "k": 0.3}
FAULTS = {
    "shape must be above zero": {
        "trawl.length_selectivity": own.Gamma(peak=9, shape=free(-1, -2, 2))
    },
    "WithNumpy, whose formula fails .*\n.*jax.numpy": {"trawl.length_selectivity": WithNumpy()},
    r"Summed, whose formula gives the shape \(\)": {"trawl.lengths.error": Summed()},
    "must extend sca.Growth": {f"{x}.growth": Restated(**GROWTH) for x in ("female", "male")},
    "index needs `q`": {"longline.index.error": Absolute()},
    "only one": {"trawl.lengths.error": own.Counts(), "trawl.lengths.log_theta": 1.0},
    "rests on the L∞ and k": {
        **{f"{x}.growth": own.Bertalanffy(**GROWTH) for x in ("female", "male")},
        "female.natural_mortality": sca.Lorenzen(m=0.2, age=4),
    },
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_is_named_before_anything_is_compiled(words):
    with pytest.raises(sca.InputError, match=words):
        sca.Objective(small().set(FAULTS[words]))


@pytest.mark.slow
def test_a_curve_that_misses_the_unfished_point_is_warned_of():
    class Low(sca.StockRecruit):
        def __call__(self, ssb, r0, ssb0):
            return 0.8 * r0 * (ssb / ssb0) ** 0.2

    said = sca.evaluate(small().set({"recruitment.curve": Low(log_r0=7.5)})).warnings
    assert any("gives 0.8 times `r0`" in warning for warning in said)
