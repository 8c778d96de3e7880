"""Print the main tables of the three paddlefish reports beside this package's values.

    python benchmarks/paddlefish_tables.py [FOLDER]

FOLDER holds the published tables, and is ../shared/paddlefish by default. The tests hold these
same rows to their tolerances.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sca import InputWarning
from sca import life_history as lh

INCH = 25.4
POINTS = {
    "f01": "f01_per_yr",
    "f_max": "fmax_per_yr",
    "yield_max": "ypr_max_kg",
    "f40": "f40_per_yr",
    "f30": "f30_per_yr",
    "u40": "u40",
    "u30": "u30",
}
ESTIMATORS = {"hoenig_geometric": "hoenig_geometric_fish", "roff_1": "roff_age"}
ESTIMATORS |= {"roff_2": "roff_length"}


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv", dtype={"table": str, "counts_table": str})


def rows(records):
    return pd.DataFrame(records, columns=["case", "quantity", "published", "sca"])


def growth(folder):
    """Sharov, Table 2.5.5: Kentucky Lake females."""
    means = read(folder, "sharov_mean_length_at_age").query("table == '2.5.1' & sex == 'female'")
    fit = lh.fit_growth(means["age_yr"], means["mean_efl_mm"], unit="mm")
    curve = published_growth(folder, "Scholten & Bettoli 2005", "Kentucky Lake")
    return rows([("Kentucky Lake", p, getattr(curve, p), fit[p]) for p in ("linf", "k", "t0")])


def published_growth(folder, citation, water):
    curves = read(folder, "sharov_growth_parameters").set_index(["citation", "water_body", "sex"])
    row = curves.loc[[(citation, water, "female")]].iloc[0]
    return lh.Growth(row.linf_mm, row.k_per_yr, row.t0_yr, unit="mm")


def maturity_counts(folder, fit):
    """The classes that one row of Table 2.7.8 was fitted to."""
    counts = read(folder, "sharov_maturity_counts").query("table == @fit.counts_table")
    counts = counts.set_index(fit.predictor)[["n_gravid", "n_not_gravid"]]
    counts = counts.loc[fit.first_class : fit.last_class]
    if "as zero" in fit.note:
        counts = counts.reindex(range(fit.first_class, fit.last_class + 1), fill_value=0)
    if fit.class_width == 2:
        counts = counts.groupby(counts.index // 2 * 2 + 1).sum()
    return counts.index, counts["n_gravid"], counts.sum(axis=1)


def maturity_fits(folder):
    return [
        (
            fit,
            lh.fit_maturity(
                *maturity_counts(folder, fit),
                unit="in" if fit.predictor == "efl_in" else "years",
                free_ceiling=fit.m_fixed_at_1 == "no",
                method="least-squares",
                empty_as_zero=True,
            ),
        )
        for fit in read(folder, "sharov_maturity_fits").itertuples()
    ]


def maturity(folder):
    """Sharov, Table 2.7.8, with its errata corrected."""
    errata = {(2, "midpoint"): 38.832, (2, "midpoint_se"): 0.1005, (5, "midpoint"): 7.779}
    records = []
    for row, fit in maturity_fits(folder):
        for theirs, ours in (("m", "ceiling"), ("slope", "slope"), ("midpoint", "midpoint")):
            for suffix, column in (("", "estimate"), ("_se", "se")):
                printed = errata.get((row.Index, theirs + suffix), getattr(row, theirs + suffix))
                case = f"{row.Index + 1} {row.stock} {row.predictor}"
                records.append((case, ours + suffix, printed, fit.parameters.at[ours, column]))
    return rows(records)


def maturity_at_age(folder):
    """Sharov, Table 2.7.9. Kentucky Lake's column cannot be reproduced."""
    curves = [fit.curve for _, fit in maturity_fits(folder)]
    pools = {"lake_dardanelle": "Dardanelle lake", "ozark_lake": "Ozark Lake"}
    pools |= {"pool_13": "Pool 13", "arkansas_river": "All combined"}
    pairs = {
        stock: (curves[0], published_growth(folder, "Leone et al. 2011", water))
        for stock, water in pools.items()
    }
    pairs["grand_lake"] = curves[3], lh.Growth(1109.2, 0.2016, -1.82, unit="mm")
    pairs["lower_mississippi"] = curves[8], None
    records = []
    for stock, age, share in read(folder, "sharov_maturity_at_age").itertuples(index=False):
        if stock in pairs:
            curve, length = pairs[stock]
            records.append((stock, age, share, curve(length(age) / INCH if length else age)))
    return rows(records)


def natural_mortality(folder):
    """Sharov, Tables 2.9.1 and 2.9.2. Pauly's column is reproduced only in rows 1-5."""
    records = []
    for _, row in read(folder, "sharov_natural_mortality").iterrows():
        inputs = {
            "max_age": row.tmax_yr,
            "k": row.k_per_yr,
            "linf": row.linf_cm,
            "maturity_age": row.age_maturity_yr,
            "maturity_length": row.length_maturity_cm,
            "temperature": row.temperature_c,
            "gsi": row.gsi,
        }
        estimates = lh.natural_mortality(**pd.Series(inputs).dropna(), unit="cm")["m"]
        for column, printed in row.filter(regex="^m_(?!empirical)").items():
            name = column.removeprefix("m_").removesuffix("_per_yr")
            name = ESTIMATORS.get(name, name)
            records.append((row.row, name, printed, estimates.get(name, np.nan)))
    return rows(records)


def sharov_stock(folder, table):
    """The inputs behind one of Tables 3.1.2-3.1.13."""
    row = read(folder, "sharov_stock_parameters").set_index("table").loc[table]
    schedule = read(folder, "sharov_stock_schedules").query("stock == @row.stock")

    def curve(use):
        values = (row[f"{use}_{name}"] for name in ("linf_mm", "k_per_yr", "t0_yr"))
        return lh.Growth(*values, cv=row.cv_length, unit="mm")

    female = lh.Sex(
        growth=curve("weight"),
        selectivity_growth=curve("selectivity"),
        weight=lh.PowerLaw(row.a_kg_mm, row.b, unit="mm", gives="kg"),
        maturity=lh.AtAge(schedule.set_index("age_yr")["maturity"]),
    )
    return lh.Stock(
        female, m=row.m_per_yr, max_age=row.max_age_yr, unit="in", spawn_time=row.spawn_time_yr
    )


def with_eggs(stock, **changes):
    eggs = lh.PowerLaw(10**4.282, 0.937, unit="kg", gives="eggs")
    return replace(stock, female=replace(stock.female, fecundity=eggs), **changes)


def partial_recruitment(folder):
    """Sharov, Table 3.1.1."""
    table = read(folder, "sharov_partial_recruitment")
    ours = lh.partial_recruitment(sharov_stock(folder, "3.1.5"), table["min_length_in"].unique())
    kept = ours.set_index(["age", "min_length"])["kept"]
    return rows([(age, limit, share, kept[age, limit]) for age, limit, share in table.to_numpy()])


def reference_points(folder, prefix=""):
    """Sharov, Tables 3.1.2-3.1.13. The F30 of 6 in Table 3.1.9 cannot be reproduced."""
    records, table = [], read(folder, "sharov_reference_points")
    for (name, ages), part in table.groupby(["table", "max_age_yr"], sort=False):
        stock = replace(sharov_stock(folder, name), max_age=ages)
        ours = lh.reference_points(stock, table["min_length_in"].unique()).set_index("min_length")
        for _, row in part.iterrows():
            limit = row.min_length_in
            case = f"{name} {row.stock} {limit} in"
            records += [(case, q, row[prefix + c], ours.at[limit, q]) for q, c in POINTS.items()]
    return rows(records)


def eggs(folder):
    """Sharov, Table 3.1.14, in which immature fish yield eggs. Its 36 in entry is a misprint."""
    table = read(folder, "sharov_egg_per_recruit")
    stock = with_eggs(sharov_stock(folder, "3.1.5"), roe_from_immature=True)
    ours = lh.reference_points(stock, table["min_length_in"])["f_max_roe"]
    printed = table[["min_length_in", "fmax_eggs_per_yr"]].assign(sca=ours)
    return rows([(limit, "f_max_roe", *pair) for limit, *pair in printed.to_numpy()])


def status(folder):
    """Sharov, Table 3.8.1."""
    records = []
    for row in read(folder, "sharov_status").dropna(subset="z_per_yr").itertuples():
        ours = lh.status(z=row.z_per_yr, m=row.m_per_yr, f_target=row.f40_per_yr)
        records.append((row.system, "f_over_f40", row.f_over_f40, ours["f_over_target"]))
    return rows(records)


def colvin_stock(folder):
    p = read(folder, "colvin_parameters").set_index("parameter")["value"]

    def curves(sex):
        values = (p[f"{sex}_{name}"] for name in ("linf_mm", "k_per_yr", "t0_yr"))
        weight = lh.PowerLaw(np.exp(p[f"{sex}_ln_a_kg_mm"]), p[f"{sex}_b"], unit="mm", gives="kg")
        return lh.Growth(*values, unit="mm"), weight

    slope = p.maturity_slope_per_mm
    mature = lh.Logistic(-p.maturity_intercept / slope, slope, unit="mm")
    ovary = lh.PowerLaw(p.ovary_a_g_mm, p.ovary_b, unit="mm", gives="g")
    recruits = p.female_recruits + p.male_recruits
    return lh.Stock(
        lh.Sex(*curves("female"), mature, ovary),
        lh.Sex(*curves("male")),
        continuous=True,
        m=-np.log(1 - p.cm_low),
        max_age=p.max_age_yr,
        recruits=recruits,
        female_share=p.female_recruits / recruits,
        flesh_price=p.flesh_price_usd_per_kg,
        roe_price=p.roe_price_usd_per_kg,
    )


def colvin_optima(folder):
    """Table 4 with this package's values added, in percent. 70 means no inner maximum."""
    table = read(folder, "colvin_table4")
    m, top = -np.log(1 - table["cm_pct"].unique() / 100), -np.log(0.3)
    ours = lh.reference_points(colvin_stock(folder), table["min_length_mm"].unique(), m, max_f=top)
    ours = ours.sort_values(["m", "min_length"], ignore_index=True)
    for name, column in (("biomass_max", "f_max"), ("roe_max", "f_max_roe"), ("spr30", "f30")):
        f = ours[column].fillna(top)
        table[f"{name}_cf"] = -100 * np.expm1(-f)
        table[f"{name}_u"] = -100 * np.expm1(-f - ours["m"]) * f / (f + ours["m"])
    return table


def colvin(folder):
    """Colvin, Table 4. Its first three biomass maxima come of swapping the sexes' ages at entry."""
    return rows(
        (f"cm {row.cm_pct:g}% {row.min_length_mm:g} mm", ours, row[f"{name}_pct"], row[ours])
        for _, row in colvin_optima(folder).iterrows()
        for name, scale in (("biomass_max", "cf"), ("roe_max", "cf"), ("spr30", "u"))
        for ours in [f"{name}_{scale}"]
    )


def chapman_robson(folder):
    """Wilberg, Table 1, from ages constructed to match it."""
    ages, records = read(folder, "wilberg_synthetic_ages"), []
    for first, *printed in read(folder, "wilberg_table1").itertuples(index=False):
        fit = lh.catch_curve(ages["age_yr"], ages["n_fish"], first_age=first, m=0.093)
        z = fit.parameters.loc["chapman_robson.z", ["estimate", "lower", "upper"]]
        ours = fit["chapman_robson.survival"], *z, fit["chapman_robson.f"]
        names = "survival", "z", "z_lower", "z_upper", "f"
        records += [(first, *cell) for cell in zip(names, printed, ours, strict=True)]
    return rows(records)


def wilberg_stock(folder, maturity, retention="by-length"):
    """Wilberg's stock, with a maturity curve from Sharov since the report gives none."""
    p = read(folder, "wilberg_parameters").set_index("parameter")["value"]
    by_age = read(folder, "sharov_maturity_at_age").set_index(["stock", "age_yr"])
    if maturity.endswith("_at_age"):
        mature = lh.AtAge(by_age["proportion_gravid"][maturity.removesuffix("_at_age")])
    else:
        row = read(folder, "sharov_maturity_fits").iloc[7 if "2_in" in maturity else 0]
        mature = lh.Logistic(row.midpoint, row.slope, row.m, unit="in")

    def curve(sex):
        values = (p[f"{sex}_{name}"] for name in ("linf_mm", "k_per_yr", "t0_yr"))
        return lh.Growth(*values, cv=p.cv_length, unit="mm")

    weight = lh.PowerLaw(2.77e-9, 3.236, unit="mm", gives="kg")
    return lh.Stock(
        lh.Sex(curve("female"), weight, mature, replace(weight, gives="eggs")),
        lh.Sex(curve("male"), weight),
        m=p.m_per_yr,
        max_age=200,
        unit="in",
        selectivity=lh.Logistic(p.selectivity_l50_mm, p.selectivity_slope_per_mm, unit="mm"),
        release_mortality=p.release_mortality_base,
        spawning_frequency=p.spawning_frequency_base,
        retention=retention,
    )


def size_limits(folder):
    """Wilberg's limits, in inches. They are approximate, as some inputs are unpublished."""
    p = read(folder, "wilberg_parameters").set_index("parameter")["value"]
    records = []
    for retention in ("by-length", "by-age"):
        base = wilberg_stock(folder, "lower_mississippi_2_in_logistic", retention)
        other = wilberg_stock(folder, "kentucky_lake_at_age", retention)
        for name, stock in (("base", base), ("alternative", other)):
            limit = lh.size_limit(stock, f=p.f_full_per_yr).limit
            records.append((retention, f"limit, {name}", p[f"size_limit_f30_{name}_in"], limit))
        peak = lh.reference_points(base, 32)["f_max_roe"].item()
        records.append((retention, "f_max_roe at 32 in", p.f_max_roe_32_in_base_per_yr, peak))
    return rows(records)


TABLES = [growth, maturity, maturity_at_age, natural_mortality, partial_recruitment]
TABLES += [reference_points, eggs, status, colvin, chapman_robson, size_limits]


def main(folder):
    warnings.simplefilter("ignore", InputWarning)
    print("Each cell is: published | sca")
    for table in TABLES:
        cells = table(folder)
        shown = cells[["published", "sca"]].map(lambda x: "-" if np.isnan(x) else f"{x:.5g}")
        if table in (maturity_at_age, partial_recruitment, natural_mortality):
            shown["sca"] = cells["sca"].map("{:.3f}".format)
        cells["pair"] = shown["published"] + " | " + shown["sca"]
        wide = cells.pivot_table("pair", "case", "quantity", aggfunc="first", sort=False)
        print(f"\n{table.__doc__}\n{(wide.T if table is maturity_at_age else wide).to_string()}")


if __name__ == "__main__":
    default = Path(__file__).parents[2] / "shared" / "paddlefish"
    tables = Path(sys.argv[1]) if len(sys.argv) > 1 else default
    if not tables.is_dir():
        sys.exit(f"the published tables are not in {tables}")
    main(tables)
