"""Tags inside the stock model, against a stock and tags that are worked out in plain NumPy."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sca
from sca._runtime.programs import program
from sca.advice.problem import stock_problem
from sca.engine.expected.recaptures import recovery_fates, tag_terms
from sca.engine.objective import population
from sca.formats.native.writer import native_files
from sca.formats.results import write_results
from sca.formats.toml import read_toml
from sca.inference.objective import prepared
from sca.inference.optimiser import minimise
from sca.model.checks import check
from sca.plots.style import offscreen
from tests.models import EDGES, LOG_R0, MIDPOINT, YEARS, M, small, truth

LATENT, RETENTION, REPORTING, LOSS = 2.0, 0.85, 0.8, 0.1
TRUE_STOCK = {"log_r0": LOG_R0, "trawl.width": 8, "longline.width": 8}
TRUE_STOCK |= {f"{fleet}.length_selectivity.midpoint": x for fleet, x in MIDPOINT.items()}
# A year, and then a sex, length and age where they are known. Age 11 reaches the plus group.
RELEASES = [(year, "both", np.nan, np.nan) for year in range(2008, 2018)]
RELEASES += [(2010, "male", np.nan, 1), (2010, "female", np.nan, 11), (2012, "female", 31, np.nan)]


def chances(year, sex, length, age):
    """Each year's chance that the trawlers report a tag, fish by fish."""
    past, start = truth(), year - YEARS[0]
    sex, chance = int(sex == "male"), np.zeros(len(YEARS))
    if np.isnan(length):
        ages = {age: 1.0}
    else:
        likely = past["numbers"][start, sex] * past["key"][sex, :, np.digitize(length, EDGES) - 1]
        ages = dict(enumerate(likely / likely.sum()))
    for first_age, share in ages.items():
        present = share * (1 - LOSS)
        for lag, y in enumerate(range(start, len(YEARS))):
            trawl, longline = past["f"][y, 0], 0
            if not np.isnan(first_age):
                trawl, longline = (
                    past["f"][y] * past["by_age"][:, sex, int(min(first_age + lag, 12))]
                )
            trawl *= LATENT if lag == 0 else 1
            z = trawl + longline + M
            chance[y] += present * REPORTING * trawl / z * (1 - np.exp(-z))
            present *= np.exp(-z) * RETENTION
    return chance


def simulated(released=2000):
    random, rows = np.random.default_rng(1), []
    for release in RELEASES:
        counts = random.multinomial(released, [*chances(*release), 0])[:-1]
        rows += [
            (*release, released, *x) for x in zip(YEARS, counts, strict=True) if x[0] >= release[0]
        ]
    names = ["release_year", "sex", "length", "age", "released", "recovery_year", "recovered"]
    return pd.DataFrame(rows, columns=names)


def tagged(table=None, **options):
    rates = {"latent": {0: LATENT}, "retention": RETENTION, "reporting": REPORTING}
    table = simulated() if table is None else table
    tags = sca.Recoveries(table=table, fleets=("trawl",), initial_loss=LOSS, **rates | options)
    return replace(small(), recoveries=tags)


def _evaluate(shape, values, arrays):
    stock = population(shape, values, arrays)
    fates = recovery_fates(shape, arrays, arrays.recoveries, stock)
    return fates, tag_terms(shape, arrays, stock)["recoveries"]


def at_truth(model):
    problem = stock_problem(model.set(TRUE_STOCK))
    return program(_evaluate, problem.shape)(problem.parameters.values, prepared(problem))


def test_each_release_feels_its_own_rates_and_tags_are_conserved():
    fates = np.array(at_truth(tagged())[0])
    order = [*range(10), 11, 10, 12]  # by year, and then by sex
    right = np.array([chances(*RELEASES[i]) for i in order])[:, 2008 - YEARS[0] :]
    assert_allclose(fates[0], right, rtol=2e-3)  # F is iterated four times here, and solved there
    assert fates.min() >= 0
    assert_allclose(fates[:3].sum(axis=(0, 2)) + fates[3, :, -1], 1, rtol=1e-12)


def test_the_likelihood_is_multinomial_and_takes_a_weight():
    fates, terms = at_truth(tagged().set({"likelihood.weights.recoveries": 0.25}))
    counts = simulated().query("release_year == 2008").recovered.to_numpy()
    chance = np.array(fates.recaptured[0])
    right = counts @ np.log(chance) + (2000 - counts.sum()) * np.log(1 - chance.sum())
    assert terms[0] == pytest.approx(-0.25 * right)


def test_recaptures_while_tags_mix_only_take_tags_away():
    table = simulated()
    mixing = table.recovery_year < table.release_year + 2
    taken = (
        table.recovered.where(mixing, 0).groupby([table.release_year, table.sex]).transform("sum")
    )
    without = table.assign(released=table.released - taken, recovered=table.recovered * ~mixing)
    fates, terms = at_truth(tagged(table, mixing_lag=2))
    assert_allclose(terms, at_truth(tagged(without, mixing_lag=2))[1])
    rows, chance = without.query("release_year == 2008"), np.array(fates.recaptured[0])
    later, counts = chance[2:] / (1 - chance[:2].sum()), rows.recovered.to_numpy()[2:]
    unseen = rows.released.iloc[0] - counts.sum()
    assert terms[0] == pytest.approx(-counts @ np.log(later) - unseen * np.log(1 - later.sum()))


def test_a_peel_hides_later_recaptures():
    table = simulated()
    other = table.assign(recovered=table.recovered * (table.recovery_year <= 2015))
    terms = at_truth(tagged(table).peel(5))[1]
    assert_allclose(terms, at_truth(tagged(other).peel(5))[1])
    assert list(np.flatnonzero(terms == 0)) == [8, 9]  # those released in 2016 and 2017


@pytest.mark.slow
def test_a_joint_fit_recovers_the_truth():
    free = {"recoveries.latent.0": (1.0, 20.0), "recoveries.retention": (0.6, 1.0)}
    free["recoveries.reporting"] = (0.5, 1.0)
    starts = {name: sca.Parameter(start=x, bounds=(0.01, top)) for name, (x, top) in free.items()}
    optimum = minimise(stock_problem(tagged().set(starts)))
    assert optimum.converged
    moving = optimum.parameters.free
    right = stock_problem(tagged().set(TRUE_STOCK)).parameters.values[moving]
    assert moving.sum() == 8
    assert np.all(abs(optimum.values[moving] - right) < 3 * optimum.errors[moving])
    assert np.all(optimum.errors[moving] < 0.1 * right)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"recoveries.fleets": ["trowl"]}, "did you mean 'trawl'"),
        ({"recoveries.reporting": 1.5}, "reporting must be above 0"),
        ({"fishing.method": "pope", "max_f": 0.9}, "cannot be 'pope'"),
    ],
)
def test_bad_settings_are_refused(change, message):
    with pytest.raises(sca.InputError, match=message):
        stock_problem(tagged().set(change))


def test_a_table_from_python_is_checked():
    with pytest.raises(sca.InputError, match="line 1: more recaptures"):
        stock_problem(tagged(simulated().assign(released=5)))
    with pytest.raises(sca.InputError, match="outside the model's years"):
        stock_problem(tagged(simulated().replace({"release_year": {2008: 1999}})))


@pytest.mark.slow
def test_recaptures_are_tabled_and_drawn():
    fit = sca.evaluate(tagged().set(TRUE_STOCK))
    rows = fit.recaptures.query("sex == 'male'")
    assert list(rows.observed) == list(simulated().query("sex == 'male'").recovered)
    assert_allclose(rows.expected, 2000 * chances(*RELEASES[10])[9:], rtol=2e-3)
    drawn = sca.plots.tag_recaptures(fit, offscreen(), by="lag").lines[0].get_ydata()
    assert drawn.sum() == simulated().recovered.sum()


def test_the_example_is_the_sturgeon_with_tags():
    plain, with_tags = (read_toml(sca.example(x)).data for x in ("sturgeon", "sturgeon_tags"))
    assert {key for key in with_tags if with_tags[key] != plain.get(key)} == {
        "name",
        "recoveries",
        "likelihood",
    }
    table = sca.load(sca.example("sturgeon_tags")).recoveries.table
    assert table.groupby("release_year").released.first().sum() == 2162  # Table A.1


def test_recoveries_survive_conversion(tmp_path):
    write_results(tmp_path, native_files(check(tagged())))
    there, back = (stock_problem(x).arrays for x in (tagged(), sca.load(tmp_path / "model.toml")))
    jax.tree.map(np.testing.assert_equal, there.recoveries, back.recoveries)
