"""Forecasts of death rates by age, given the true population, beside release 1.0.0.

    python -m benchmarks.ages [mix] [accuracy] [booth] [shapes]

A missed target gives exit status 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean

from benchmarks.harness import Json, shared_file, verdict
from benchmarks.populations import AUSTRALIA, STUDIES, Study, Window, windows
from benchmarks.released import Checkout, side_by_side

FAMILIES = {"default": "auto", "structural": "structural", "apc": "apc", "lee_carter": "lee_carter"}
HEADING = "".join(f"{name:>12}" for name in ("1.0.0", *FAMILIES))

# The least mean absolute error in log rates of five methods, in table 3 of Booth, Hyndman, Tickle
# and de Jong (2006). Theirs are for England and Wales where ours are for the UK.
BOOTH = {
    "france_deaths": {"male": 0.12, "female": 0.09},
    "uk_deaths": {"Male": 0.12, "Female": 0.10},
}
MOST_STEPS_DOWN = {"france_deaths": 0.005, "uk_deaths": 0.005, "japan_deaths": 0.005}


def rates(now: Checkout, before: Checkout, window: Window) -> Iterator[pd.DataFrame]:
    """The bottom series' forecasts, like `window.deaths`: by 1.0.0, and then by each family."""
    future = window.population.melt(value_name="exposure", ignore_index=False).reset_index()
    for checkout, family in [(before, "auto"), *((now, it) for it in FAMILIES.values())]:
        fields = {
            "future_exposure": future.to_dict("records"),
            "methods": ["mint_shrink"],
            "model": {"family": family},
        }
        index, entries = window.deaths.index, window.forecast(checkout, **fields)["forecasts"]
        points = {tuple(map(it["key"].get, index.names)): it["point"] for it in entries}
        yield pd.DataFrame([points[key] for key in index], index, window.deaths.columns)


def steps(forecast: pd.DataFrame) -> Any:
    """The changes in the rate from each age to the next, from age 40 to 89."""
    ages = forecast.index.get_level_values("age").str.extract(r"(\d+)")[0].astype(int).to_numpy()
    order = [at for at in np.argsort(ages, kind="stable") if 40 <= ages[at] <= 89]
    others = [name for name in forecast.index.names if not str(name).startswith("age")]
    return forecast.iloc[order].groupby(others).diff().dropna().to_numpy()


def scores(now: Checkout, before: Checkout, panel: str, study: Study) -> tuple[Any, Any]:
    """The WAPE of deaths and the share of steps that go down, in the order of `HEADING`."""
    missed, down, actual = [], [], 0.0
    with windows(panel, study) as each:
        for window in each:
            forecasts = list(rates(now, before, window))
            errors = (it * window.population - window.deaths for it in forecasts)
            missed.append([np.abs(it.to_numpy()).sum() for it in errors])
            down.append([np.mean(steps(it) < 0) for it in forecasts])
            actual += window.deaths.to_numpy().sum()
    return np.sum(missed, axis=0) / actual, np.mean(down, axis=0)


def accuracy(now: Checkout, before: Checkout) -> bool:
    studies = STUDIES | {"aus_deaths_age": AUSTRALIA}
    found = {panel: scores(now, before, panel, study) for panel, study in studies.items()}
    for at, title in enumerate(("WAPE of deaths", "steps down, 40 to 89")):
        print(f"{title:24}{HEADING}")
        for panel, both in found.items():
            print(f"{panel:24}" + "".join(f"{it:12.2%}" for it in both[at]))
    ratios = np.array([found[panel][0] / found[panel][0][0] for panel in STUDIES])
    mean, worst = gmean(ratios), ratios[:, 1].max()
    print(f"{'WAPE over 1.0.0, six':24}" + "".join(f"{it:12.2f}" for it in mean))
    met = [
        verdict(mean[1] <= 0.95, f"WAPE: {mean[1]:.2f} of 1.0.0's, at most 0.95"),
        verdict(worst <= 1.15, f"WAPE, worst panel: {worst:.2f}, at most 1.15"),
    ]
    for panel, most in (MOST_STEPS_DOWN | {"aus_deaths_age": 0.02}).items():
        down = found[panel][1][1]
        met.append(verdict(down < most, f"{panel}: {down:.2%} of steps go down, under {most:.1%}"))
    return all(met)


def booth(now: Checkout, before: Checkout) -> bool:
    print(f"{'error in log rates':24}{HEADING}")
    met = []
    for panel, records in BOOTH.items():
        with windows(panel, replace(STUDIES[panel], origins=range(1985, 1986))) as [window]:
            actual = window.deaths / window.population
            errors = [(it / actual).map(np.log).abs() for it in rates(now, before, window)]
        for sex, record in records.items():
            own = [it.loc[sex].to_numpy().mean() for it in errors]
            print(f"{f'{panel} {sex}':24}" + "".join(f"{it:12.3f}" for it in own))
            met.append(verdict(round(own[1], 2) <= record, f"at or below Booth's {record:.2f}"))
    return all(met)


def shapes(now: Checkout, _: Checkout) -> bool:
    """Smoothing must not make every rate rise with age."""
    hierarchy = {"dimensions": [["site"], ["sex"], ["age"]], "shared_exposure": ["site"]}
    request = {"hierarchy": hierarchy, "horizon": 10, "intervals": {"method": "none"}}
    result = now.run("forecast", request, shared_file("data/scotland_cancer_incidence.csv"))
    testis = {
        it["key"]["age"]: it["point"][-1] * 1e5
        for it in result["forecasts"]
        if len(it["key"]) == 3 and it["key"]["site"] == "Testis"
    }
    by_age = [testis[f"{start}To{start + 4}"] for start in range(35, 70, 5)]
    shown = ", ".join(f"{it:.1f}" for it in by_age)
    return verdict(bool((np.diff(by_age) < 0).all()), f"testis cancer falls from 35 to 69: {shown}")


def mix(now: Checkout, before: Checkout) -> bool:
    met = []
    for name, (past, future) in _mix_cases().items():
        older = future.assign(exposure=future["exposure"] * np.where(future["old"], 1.25, 1))
        old, new, aged = (
            _points(checkout, past, ahead)
            for checkout, ahead in ((before, future), (now, future), (now, older))
        )
        gaps = [
            it["mint_shrink", None, None] / it["bottom_up", None, None] - 1 for it in (new, old)
        ]
        ours, theirs = (gap[np.argmax(np.abs(gap))] for gap in gaps)
        what = (
            f"the total is at most {ours:+.1%} from bottom_up's, within 3% (1.0.0: {theirs:+.1%})"
        )
        met.append(verdict(abs(ours) <= 0.03, f"{name}: {what}"))
        by_age = [key for key in new if key[0] == "mint_shrink" and key[2]]
        moved = max(np.abs(aged[key] / new[key] - 1).max() for key in by_age)
        what = f"25% more people over 70 move an age's rate by {moved:.2%}, at most 1%"
        met.append(verdict(moved <= 0.01, f"{name}: {what}"))
    return all(met)


def _mix_cases() -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """The rows to learn from, and those that followed."""
    europe = pd.read_csv(shared_file("data/europe_monthly_deaths.csv"))
    spain = europe[(europe["country"] == "ES") & (europe["period"] >= "2010")]
    spain = spain.drop(columns="country").assign(old=spain["age"].isin(["Y70-79", "Y_GE80"]))
    cases = {"Spain": (spain[spain["period"] < "2020"], spain[spain["period"] >= "2020"])}
    for name, panel in {"UK": "uk_deaths", "Japan": "japan_deaths"}.items():
        frame = pd.read_csv(shared_file(f"data/{panel}.csv"), dtype={"age": str})
        start = np.minimum(frame["age"].str.rstrip("+").astype(int) // 5 * 5, 95)
        frame["age"] = [f"{it}-{it + 4}" if it < 95 else "95+" for it in start]
        frame = frame.assign(old=start >= 70)
        frame = frame.groupby(["period", "sex", "age", "old"], as_index=False).sum()
        years = frame["period"]
        cases[name] = frame[years.between(1975, 2004)], frame[years.between(2005, 2019)]
    return cases


def _points(checkout: Checkout, past: pd.DataFrame, future: pd.DataFrame) -> dict[Any, Any]:
    """By method, sex and age."""
    request: Json = {
        "hierarchy": {"dimensions": [["sex"], ["age"]]},
        "series": past.drop(columns="old").to_dict("records"),
        "future_exposure": future.drop(columns=["old", "events"]).to_dict("records"),
        "horizon": future["period"].nunique(),
        "methods": ["mint_shrink", "bottom_up"],
        "intervals": {"method": "none"},
    }
    return {
        (it["method"], it["key"].get("sex"), it["key"].get("age")): np.array(it["point"])
        for it in checkout.run("forecast", request)["forecasts"]
    }


if __name__ == "__main__":
    side_by_side(__doc__, mix, accuracy, booth, shapes)
