"""Write the tables of models/sturgeon.toml from the published figures. See README.md."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import sca

HERE = Path(__file__).parent
SEED = 2024

ESTIMATES = {  # of Huynh, Themelis & Bradford (2024)
    "log_r0": 1.525,
    "river.female.peak": 202.6,
    "river.female.log_ascending": 5.79,
    "river.male.peak": 177.8,
    "river.male.log_ascending": 5.39,
    "fundy.peak": 151.8,
    "fundy.log_ascending": 7.65,
    "fundy.log_descending": 6.74,
}
POOLS = {"fundy_lengths": range(2007, 2011), "fundy_ages": range(2005, 2010)}
LENGTHS = [
    (year, "river", "", sex, 300) for year in range(2008, 2021) for sex in ("female", "male")
] + [(2007, "fundy", "fundy_lengths", "both", 660)]
AGES = [(2005, "fundy", "fundy_ages", "both", 300)]


def published_stock(pools: pd.DataFrame) -> sca.Model:
    """The model at the published estimates and F, with a stand-in for each sample to be drawn."""
    content = tomllib.loads(sca.example("sturgeon").read_text(encoding="utf-8"))
    keys = ["year", "fleet", "pool", "sex", "count"]
    data = sca.Data(
        lengths=pd.DataFrame(LENGTHS, columns=keys).assign(length=150),
        ages=pd.DataFrame(AGES, columns=keys).assign(age=20),
        pools=pools,
        length_bins=content["data"]["length_bins"],
        age_bins=content["data"]["age_bins"],
    )
    del content["format"]
    rates = {}
    for row in pd.read_csv(HERE / "table5_timeseries.csv").query("year >= 1880").itertuples():
        river = "river" if row.year >= 2007 else "river_before_2007"
        rates[f"fleets.{river}.f.{row.year}"] = row.f_river
        rates[f"fleets.fundy.f.{row.year}"] = row.f_fundy
    return sca.Model(**content | {"data": data}).set(ESTIMATES | rates)


def drawn(expected: pd.DataFrame, design: list, random: np.random.Generator) -> pd.DataFrame:
    """A multinomial draw for each sample, with a column for each bin."""
    plan = pd.DataFrame(design, columns=["year", "fleet", "pool", "sex", "size"])
    rows = plan.merge(expected[["year", "fleet", "sex", "bin", "expected"]])
    for _, sample in rows.groupby(["fleet", "year"]):
        shares = sample["expected"] / sample["expected"].sum()
        rows.loc[sample.index, "count"] = random.multinomial(sample["size"].iloc[0], shares)
    wide = rows.pivot(index=["year", "fleet", "pool", "sex"], columns="bin", values="count")
    return wide.astype(int).rename(columns=int).reset_index()


def main() -> None:
    random = np.random.default_rng(SEED)
    times = [(pool, year) for pool, years in POOLS.items() for year in years]
    pools = pd.DataFrame(times, columns=["pool", "year"])
    details = sca.evaluate(published_stock(pools)).details
    catch = details.catch.sort_values(["fleet", "year"])
    rounded = catch["expected"].round(3).where(catch["unit"] != "fish", catch["expected"].round())
    cpue = pd.read_csv(HERE / "table4_cpue.csv")
    expected = dict(list(details.compositions.groupby("kind")))
    tables = {
        "reconstructed_catch": catch[["year", "fleet"]].assign(catch=rounded),
        "index": cpue[["year"]].assign(
            fleet="logbooks", value=cpue["standardized"], sd=cpue["log_se"]
        ),
        "simulated_lengths": drawn(expected["lengths"], LENGTHS, random),
        "simulated_ages": drawn(expected["ages"], AGES, random),
        "pools": pools,
    }
    for name, table in tables.items():
        table.to_csv(HERE / f"{name}.csv", index=False, float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    main()
