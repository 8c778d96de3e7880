"""Textbook data with published answers, as FSA, MQMF and rFAMS quote them."""

from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

from sca import life_history as lh


def printed(*figures):
    """Equal to these figures in every digit shown."""
    return [approx(float(f), abs=0.5 * 10 ** -len(f.partition(".")[2])) for f in figures]


def test_brook_trout_catch_curves(classic):
    trout = classic("brook_trout_tobin_harbor")

    def pair(row, **options):
        fit = lh.catch_curve(trout["age"], trout["catch"], first_age=2, **options)
        return list(fit.parameters.loc[row, ["estimate", "se"]])

    assert pair("chapman_robson.survival") == printed("0.494600432", "0.023260749")
    assert pair("chapman_robson.z_corrected") == printed("0.7018264", "0.1341")
    assert pair("chapman_robson.z_corrected", dispersion="fsa")[1:] == printed("0.1153428")
    assert pair("regression.z") == printed("0.659987", "0.136741")
    assert pair("regression.z", weighted=True) == printed("0.6430183", "0.1417433")


def test_kimuras_hake(classic):
    hake = classic("hake_kimura")
    tests = lh.compare_growth(hake["age"], hake["mean_length_cm"], hake["sex"])
    columns = [f"{sex}.{name}" for name in ("linf", "k", "t0") for sex in "FM"]
    for hypothesis, figures in {
        "separate": "61.23 55.98 0.296 0.386 -0.057 0.171",
        "equal_linf": "59.40 59.40 0.337 0.297 0.087 -0.111",
        "equal_k": "60.1 57.4 0.330 0.330 0.095 -0.021",
        "equal_t0": "60.77 56.45 0.313 0.361 0.057 0.057",
        "all_equal": "59.29 59.29 0.32 0.32 0.01 0.01",
    }.items():
        assert list(tests.loc[hypothesis, columns]) == printed(*figures.split())
    assert list(tests["statistic"][1:5]) == printed("9.487", "3.732", "1.229", "12.077")
    assert list(tests["df"][1:]) == [1, 1, 1, 3, 3]
    assert tests.at["arss", "statistic"] == approx(np.expm1(12.077 / 24) * 18 / 3, abs=1e-3)


def test_chinook_ancova(classic):
    fish = classic("chinook_length_weight")
    terms = lh.compare_length_weight(fish["total_length_cm"], fish["weight_kg"], fish["location"])
    assert list(terms["sum_of_squares"]) == printed("92.083", "2.634", "0.101", "10.864")
    assert list(terms["df"]) == [1, 2, 2, 106]
    assert list(terms["f"][:3]) == printed("898.4819", "12.8526", "0.4932")
    nested = (2.634 / 2) / ((10.864 + 0.101) / 108)
    assert terms.at["intercepts", "nested_f"] == approx(nested, rel=1e-3)


def test_yelloweye_maturity(classic):
    fish = classic("yelloweye_maturity")
    fit = lh.fit_maturity(fish["total_length_cm"], fish["mature"], unit="cm")
    ours = [fit[name] for name in ("intercept", "slope", "midpoint", "at_90")]
    assert ours == printed("-16.9482593", "0.4371786", "38.76736", "43.79328")
    assert fit.statistics["n"] == 148
    assert "10 of 158 rows" in fit.warnings[0]
    tests = lh.compare_maturity(fish["total_length_cm"], fish["mature"], fish["date"] < "2002")
    assert list(tests["statistic"]) == printed("0.005", "3.100")


def test_petersen_and_chapman(classic):
    for _, _, *counts, petersen, chapman, se in classic("petersen_cases").itertuples():
        fit = lh.mark_recapture(*counts)
        ours = np.array([fit["petersen"], fit["chapman"], fit.parameters.at["chapman", "se"]])
        theirs = np.array([petersen, chapman, se])
        assert np.nanmax(abs(ours - theirs)) <= 0.5


def test_abalone_tag_growth(classic):
    release, recapture, years = classic("abalone_tag_growth").to_numpy().T
    fit = lh.fit_tag_growth(release, recapture, years, unit="mm")
    assert [fit["linf"], fit["k"], fit["sd"]] == printed("173.968", "0.26530", "3.5861")
    assert [fit.statistics["objective"], fit.statistics["aic"]] == printed("291.1691", "588.3382")
    rough = lh.Growth(173.65, 0.2666)
    errors = (recapture - rough(rough.age(release) + years)) / 3.6
    below = release < rough.linf  # a longer animal has no age on the curve, and shrinks towards L∞
    errors[~below] = (recapture - 173.65 - (release - 173.65) * np.exp(-0.2666 * years))[
        ~below
    ] / 3.6
    assert [np.sum(errors**2 / 2 + np.log(3.6 * np.sqrt(2 * np.pi)))] == printed("291.1757")


def test_kenchingtons_natural_mortality(classic):
    names = {
        "pauly_length": "pauly",
        "hoenig_all": "hoenig",
        "hoenig_gm_all": "hoenig_geometric",
        "hoenig_gm_fish": "hoenig_geometric_fish",
        "jensen_k": "jensen_growth",
        "zhang_megrey_c0.302": "zhang_megrey_demersal",
        "zhang_megrey_c0.44": "zhang_megrey_pelagic",
        "rikhter_efanov_1": "rikhter_efanov",
        "rikhter_efanov_2": "rikhter_efanov_growth",
    }
    misprinted = []
    for row in classic("natural_mortality_kenchington").itertuples():
        m = lh.natural_mortality(
            max_age=row.tmax,
            linf=row.linf_cm,
            winf=row.winf_g,
            k=row.k,
            t0=row.t0,
            b=row.b,
            maturity_age=row.t50,
            temperature=row.temp_c,
            length=row.length_cm,
            unit="cm",
            weight_unit="g",
        ).at[names.get(row.method, row.method), "m"]
        if row.known_misprint:
            misprinted.append(m)
        else:
            assert m == approx(row.published_m, abs=0.005 + 1e-12), row.method
    assert misprinted == printed("0.527", "0.553")


def test_sturgeon_natural_mortality():
    folder = Path(__file__).parents[2] / "data" / "sturgeon"
    biology = pd.read_csv(folder / "table1_biology.csv", index_col=0)
    table = pd.read_csv(folder / "table2_natural_mortality.csv", index_col=0)
    for sex, p in biology.items():
        ours = lh.natural_mortality(
            max_age=p.oldest_seen_years, k=p.k_per_year, linf=p.linf_cm, unit="cm"
        )
        assert list(ours["m"][table.index]) == approx(list(table[sex]), abs=0.005)


def test_rfams_yield_per_recruit(classic):
    for row in classic("yield_per_recruit_rfams").itertuples():
        growth = lh.Growth(row.linf_mm, row.k, row.t0, unit="mm")
        weight = lh.PowerLaw(10**row.log10_a, row.b, unit="mm", gives="g")
        female = lh.Sex(growth, weight, lh.AtAge({0: 1}))
        f, m = -np.log(1 - row.cf), -np.log(1 - row.cm)
        # rFAMS lets fish enter before age 0, and counts the harvest with no maximum age.
        start = min(growth.age(row.min_length_mm), 0)

        def life(max_age, female=female, row=row, f=f, m=m, start=start):
            options = {"recruits": row.recruits, "first_age": start, "continuous": True}
            stock = lh.Stock(female, m=m, max_age=max_age, **options)
            return lh.per_recruit(stock, f, row.min_length_mm).table.iloc[0]

        grams, harvest = 1000 * life(row.tmax)["yield"], life(60)["harvest"]
        assert grams == approx(row.published_yield_g, abs=0.05)
        assert harvest == approx(row.published_harvested, abs=5e-5)
        assert harvest * (f + m) / f == approx(row.published_n_at_entry, abs=5e-6)
        assert grams / harvest == approx(row.published_mean_weight_g, abs=5e-4)
        length = (grams / harvest / weight.a) ** (1 / weight.b)
        assert length == approx(row.published_mean_length_mm, abs=5e-4)
