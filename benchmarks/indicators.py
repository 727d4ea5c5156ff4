"""Excess deaths against published figures, the indicators' coverage, and what they cost.

    python -m benchmarks.indicators [excess] [coverage] [ratio] [cost]

A missed target gives exit status 1.
"""

import argparse
import sys
import time
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Json, parse_trials, shared_file, verdict
from tests.pipeline import run
from worker.stages import warm

BY_AGE = {"dimensions": [["sex"], ["age"]]}
BOTH = [
    {"name": "e0", "kind": "life_expectancy"},
    {"name": "asr", "kind": "standardised_rate", "standard": "esp2013"},
]
# Each panel's last period: before COVID, or where it ends.
NATIONAL = {"france": 2006, "japan": 2019, "uk": 2019, "russia": 2014, "usa": 2019}
_NORMAL_95 = 2 * 1.959964


def _europe(baseline_end: str, last: str, **fields: Any) -> pd.DataFrame:
    """The last year's expected deaths and excess, by country and for all ten together."""
    request = {
        "hierarchy": {"dimensions": [["country"], ["sex"], ["age"]]},
        "first_period": "2010-01",
        "last_period": last,
        "baseline_end": baseline_end,
        "indicators": [
            {"name": name, "kind": "events", "over": over, "levels": ["total", "country"]}
            for name, over in [("period", None), ("year", "year"), ("cumulative", "cumulative")]
        ],
    }
    result = run("excess", request | fields, shared_file("data/europe_monthly_deaths.csv"))
    rows = {
        it["key"].get("country", "all"): {
            "expected": it["point"][-1],
            "excess": it["excess"]["point"][-1],
        }
        | {
            f"{end}_{band['coverage']}": band[end][-1]
            for band in it["excess"]["intervals"]
            for end in ("lower", "upper")
        }
        for it in result["indicators"]
        if it["name"] == "year"
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def excess() -> list[bool]:
    published = pd.read_csv(
        shared_file("reference/karlinsky_kobak_excess_2020.csv"), index_col="code"
    )
    found = _europe("2019-12", "2020-12").join(published, how="inner")
    found["apart"] = (found["excess"] - found["excess_deaths"]) / found["std"]
    found["width"] = (found["upper_95"] - found["lower_95"]) / _NORMAL_95 / found["std"]
    print(found[["excess", "excess_deaths", "std", "apart", "width"]].round(1))
    near, width = (found["apart"].abs() <= 2.5).sum(), found["width"].median()

    pretend = pd.concat(
        _europe(f"{year - 1}-12", f"{year}-12").drop("all") for year in range(2014, 2020)
    )
    held = {
        it: ((pretend[f"lower_{it}"] <= 0) & (pretend[f"upper_{it}"] >= 0)).mean()
        for it in (80, 95)
    }

    points = {"intervals": {"method": "none"}}
    ends = pd.period_range("2016-09", "2017-06", freq="M")
    expected = pd.concat(
        [_europe(str(end), "2018-12", **points)["expected"] for end in ends], axis=1
    )
    moved = expected.max(axis=1) / expected.min(axis=1) - 1
    countries = moved.drop("all")
    return [
        verdict(near >= 8, f"2020 is within 2.5 published deviations in {near} of 10 countries"),
        verdict(width <= 2, f"the median country's deviation is {width:.2f} times the published"),
        verdict(
            held[95] >= 0.9, f"in 2014-2019, the 95% interval holds zero {held[95]:.0%} of the time"
        ),
        verdict(held[80] >= 0.7, f"and the 80% interval {held[80]:.0%}"),
        verdict(
            moved["all"] < 0.03,
            f"`baseline_end` moves 2018's expected total by {moved['all']:.1%}; the median "
            f"country's by {countries.median():.1%}, and at most by {countries.max():.1%}",
        ),
    ]


def _backtest(country: str, family: str, intervals: Json, asked: list[Json] = BOTH) -> list[Json]:
    request = {
        "hierarchy": BY_AGE | {"open_age": 95},
        "first_period": 1950,
        "last_period": NATIONAL[country],
        "first_origin": 1979,
        "step": 5,
        "horizon": 10,
        "model": {"family": family},
        "intervals": intervals,
        "indicators": asked,
    }
    result = run("backtest", request, shared_file(f"data/{country}_deaths.csv"))
    return list(result["indicator_summary"])


def coverage() -> list[bool]:
    rows = [
        row
        | {
            "country": country,
            "family": family,
            "held": row["n"] * sum(it["covered"] for it in row["intervals"]),
        }
        for country in NATIONAL
        for family in ("auto", "structural", "lee_carter")
        for row in _backtest(
            country,
            family,
            {"coverage": [80], "paths": 300} if family == "auto" else {"method": "none"},
        )
    ]
    table = pd.DataFrame(rows)
    errors = table.query("name == 'e0' and level == 'sex'").pivot(
        index="country", columns="family", values="mafe"
    )
    default = table.query("family == 'auto'")
    by_panel = default.groupby(["country", "name"])[["held", "n"]].sum()
    print("Mean absolute error of life expectancy at birth by sex, in years; and 80% coverage")
    print(errors.join((by_panel["held"] / by_panel["n"]).unstack()).round(2))
    pooled = default.groupby("name")[["held", "n"]].sum()
    means = np.exp(np.log(errors).mean())
    ratio = means["auto"] / means.drop("auto").min()
    return [
        *(
            verdict(0.7 <= share <= 0.9, f"the 80% intervals of {name} cover {share:.0%}")
            for name, share in (pooled["held"] / pooled["n"]).items()
        ),
        verdict(ratio <= 1.1, f"the error of e0 is {ratio:.2f} of the better family's"),
    ]


def ratio() -> list[bool]:
    """Of men's standardised rate to women's."""
    rows = {}
    for country in NATIONAL:
        sexes = pd.read_csv(shared_file(f"data/{country}_deaths.csv"), usecols=["sex"])["sex"]
        female, male = ({"sex": label} for label in sorted(sexes.unique()))
        asked = [BOTH[1] | {"compare": [{"key": male, "with": female}]}]
        scores = _backtest(country, "auto", {"coverage": [80], "paths": 300}, asked)
        [row] = (it for it in scores if "ratio" in it["name"])
        rows[country] = {name: row[name] for name in ("n", "mfe", "mafe")} | row["intervals"][0]
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.round(3))
    share = np.average(table["covered"], weights=table["n"])
    return [verdict(0.7 <= share <= 0.9, f"the 80% intervals of the ratio cover {share:.0%}")]


def cost() -> list[bool]:
    file = shared_file("data/uk_deaths.csv")
    request = {"hierarchy": BY_AGE, "last_period": 2019, "horizon": 20}

    def seconds(indicators: list[Json]) -> float:
        started = time.process_time()
        run("forecast", request | {"indicators": indicators}, file)
        return time.process_time() - started

    warm()
    without, with_both = np.min([[seconds([]), seconds(BOTH)] for _ in range(3)], axis=0)
    added = with_both / without - 1
    return [verdict(added <= 0.3, f"two indicators add {added:.0%} to a job of {without:.1f} s")]


def main() -> None:
    trials, _ = parse_trials(
        argparse.ArgumentParser(description=__doc__), excess, coverage, ratio, cost
    )
    met = [it for trial in trials for it in trial()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
