"""Random panels in random layouts, each with the totals that a right reading gives."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from random import Random
from typing import Any

import numpy as np

from benchmarks.stacking import STYLES, Rows, stacked

# A row's labels and period, then its events and its population.
Record = tuple[tuple[str, ...], str, int, int]

AREAS = {
    "New South Wales": "NSW",
    "Victoria": "Vic.",
    "Queensland": "QLD",
    "South Australia": "SA",
    "Tasmania": "06 Tasmania",
    "Northern Territory": "Top End",
    "Jervis Bay": "R7",
}
SEXES = {"Female": "F", "Male": "M"}
AGES = ("0-19", "20-39", "40-59", "60-79", "80-89", "90+")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
EVENTS = ("Deaths", "Count", "OBS_VALUE", "Anzahl", "ndths", "Zgony")
PEOPLE = ("Population", "Denominator", "Einwohner", "Ludnosc")


@dataclass
class Made:
    events: int
    exposure: int
    files: dict[str, bytes] = field(default_factory=dict)
    # What was done to it, to name it by.
    traits: list[str] = field(default_factory=list)


class _Maker:
    def __init__(self, seed: int, size: int) -> None:
        # The numbers have a stream of their own, so that a larger panel has the same layout.
        self.random, self.draws = Random(seed), np.random.default_rng(seed)
        self.traits: list[str] = []
        areas = self.random.sample([*AREAS], self.random.randint(2, 7))
        areas += [f"Shire {at}" for at in range(len(areas) * (size - 1))]
        self.labels: dict[str, Sequence[str]] = {"Area": areas}
        for name, labels in (("Sex", [*SEXES]), ("Age", AGES)):
            if self.maybe(name, 0.5):
                self.labels[name] = labels
        self.digits = self.random.choice((None, 1, 3))
        self.monthly = self.maybe("monthly", 0.25)
        years = range(2005, 2005 + (3 if self.monthly else self.random.randint(9, 16)))
        months = [f"-{it:02}" for it in range(1, 13)] if self.monthly else [""]
        self.periods = [f"{year}{month}" for year in years for month in months]

    def maybe(self, trait: str, chance: float) -> bool:
        if happens := self.random.random() < chance:
            self.traits.append(trait)
        return happens

    def one_of(self, *traits: str) -> str:
        self.traits.append(trait := self.random.choice(traits))
        return trait

    def panel(self) -> list[Record]:
        rate, records = self.random.choice((0.0003, 0.002, 0.008)), []
        for key in product(*self.labels.values()):
            size, risk = self.draws.integers(20_000, 900_000), self.draws.uniform(0.6, 1.5)
            for at, period in enumerate(self.periods):
                people = int(size * (1 + 0.004 * at) * self.draws.uniform(0.995, 1.005))
                records.append((key, period, int(self.draws.poisson(people * rate * risk)), people))
        return records

    def with_totals(self, records: list[Record]) -> list[Record]:
        for at, name in enumerate(self.labels):
            if not self.maybe(f"total of {name}", 0.35):
                continue
            words = ("Total", "All", "Insgesamt", "") + ("Australia",) * (name == "Area")
            label = self.one_of(*words)
            sums = _added([((*it[0][:at], label, *it[0][at + 1 :]), *it[1:]) for it in records])
            if label and self.maybe("totals hold a few more", 0.15):
                sums = [(key, period, int(1.002 * n), people) for key, period, n, people in sums]
            records = [*sums, *records] if self.maybe("totals first", 0.5) else [*records, *sums]
        areas = self.labels["Area"]
        if len(areas) > 3 and self.maybe("subtotal", 0.2):
            east = [(("East", *it[0][1:]), *it[1:]) for it in records if it[0][0] in areas[:2]]
            records = [*records, *_added(east)]
        elif len(areas) > 3 and self.maybe("a second breakdown", 0.1):
            for label, own in (("Urban", areas[::2]), ("Rural", areas[1::2])):
                part = [((label, *it[0][1:]), *it[1:]) for it in records if it[0][0] in own]
                records = [*records, *_added(part)]
        return records

    def long(self, records: list[Record], with_people: bool) -> Rows:
        columns: dict[str, list[Any]] = {
            name: [key[at] for key, *_ in records] for at, name in enumerate(self.labels)
        }
        columns[self.random.choice(("Year", "Time", "TIME_PERIOD"))] = [it[1] for it in records]
        values = {self.one_of(*EVENTS): [it[2] for it in records]}
        rates: list[Any] = [round(1e5 * n / people, 2) for *_, n, people in records]
        if with_people:
            values[self.one_of(*PEOPLE)] = [it[3] for it in records]
            if self.maybe("standardised rate", 0.1):
                values["Value"] = [round(it * self.draws.uniform(1.1, 1.4), 2) for it in rates]
            elif self.maybe("rate", 0.4):
                values[self.one_of("Rate per 100,000", "Value", "Wsp")] = rates
        if self.maybe("limits", 0.2):
            values["Lower limit"] = [round(0.9 * it, 2) for it in rates]
            values["Upper limit"] = [round(1.1 * it, 2) for it in rates]
        if self.maybe("rival", 0.15):
            rival = self.one_of("Hospital", "Previous year", "Zakazenia", "Cases")
            values[rival] = [int(self.draws.poisson(it[2] * 0.8)) for it in records]
        if self.maybe("row number", 0.25):
            values[self.one_of("Order", "No", "Lp", "Number")] = [*range(1, len(records) + 1)]
        if self.maybe("stamp", 0.1):
            columns["Date"] = [f"2021-02-09T16:20:{at % 7:02}Z" for at in range(len(records))]
        if self.maybe("area code", 0.15):
            areas = [*dict.fromkeys(columns["Area"])]
            columns["Kod"] = [110 + 7 * areas.index(it) for it in columns["Area"]]
        columns |= dict(self.random.sample([*values.items()], len(values)))
        return [[*columns], *map(list, zip(*columns.values(), strict=True))]

    def periods_across(self, records: list[Record]) -> Rows:
        cells = {(key, period): n for key, period, n, _ in records}
        keys, form = [*dict.fromkeys(it[0] for it in records)], "{}"
        if self.monthly and self.maybe("months across", 0.6):
            header: list[Any] = [*self.labels, "Year", *MONTHS]
            years = dict.fromkeys(it[:4] for it in self.periods)
            rows = [
                [*key, year, *(cells[key, it] for it in self.periods if it[:4] == year)]
                for key, year in product(keys, years)
            ]
        else:
            form = form if self.monthly else self.one_of("{}", "{}", "d_{}", "RES{}_ALL")
            header = [*self.labels, *map(form.format, self.periods)]
            rows = [[*key, *(cells[key, it] for it in self.periods)] for key in keys]
        if self.maybe("unknown period", 0.1):
            header.append("Not stated")
            rows = [[*row, 3 + at % 5] for at, row in enumerate(rows)]
        if self.maybe("row totals", 0.3):
            header.append("Total")
            rows = [[*row, sum(it for it in row if isinstance(it, int))] for row in rows]
        if self.maybe("row number", 0.2):
            header, rows = ["No", *header], [[at, *row] for at, row in enumerate(rows, 1)]
        return [header, *rows]

    def series_across(self, records: list[Record]) -> Rows:
        cells = {(key, period): n for key, period, n, _ in records}
        areas = [*dict.fromkeys(key[0] for key, *_ in records)]
        rests = dict.fromkeys(key[1:] for key, *_ in records)
        header = ["Year", *[*self.labels][1:], *(it or "Total" for it in areas)]
        rows = [
            [period, *rest, *(cells[(area, *rest), period] for area in areas)]
            for rest, period in product(rests, self.periods)
        ]
        if self.maybe("row number", 0.2):
            header, rows = ["No", *header], [[at, *row] for at, row in enumerate(rows, 1)]
        return [header, *rows]

    def second_file(self, records: list[Record]) -> Rows:
        new: dict[str, str] = {}
        if self.maybe("areas spelt otherwise", 0.4):
            new |= dict(self.random.sample([*AREAS.items()], self.random.randint(1, 7)))
        if self.maybe("sexes spelt otherwise", 0.3):
            new |= SEXES
        if self.maybe("ages grouped otherwise", 0.4):
            new |= self.random.choice(
                (
                    {"80-89": "80+", "90+": "80+"},
                    {"0-19": "0-39", "20-39": "0-39"},
                    {"90+": "Y_GE90"},
                )
            )
        if self.maybe("an area lacking", 0.1):
            records = [it for it in records if it[0][0] != self.labels["Area"][0]]
        records = _added(
            [(tuple(new.get(label, label) for label in it[0]), *it[1:]) for it in records]
        )
        name, unit = "Population", 1000 if self.maybe("thousands", 0.2) else 1
        name += " (thousands)" * (unit > 1 and self.maybe("it says so", 0.6))
        rows = (
            [*key, period, round(people / unit, self.digits)] for key, period, _, people in records
        )
        return [[*self.labels, "Year", name], *rows]

    def saved(self, rows: Rows) -> bytes:
        if self.maybe("title", 0.3):
            rows = [["Table 4: deaths, 2005 onwards"], [], *rows]
        if self.maybe("footer", 0.3):
            rows = [*rows, [], ["Source: the registry, 2021"], ["1) Provisional"]]
        text = io.StringIO()
        csv.writer(text, delimiter=self.random.choice(",,;\t")).writerows(rows)
        return text.getvalue().encode()


def _added(records: Sequence[Record]) -> list[Record]:
    sums: dict[tuple[tuple[str, ...], str], tuple[int, int]] = {}
    for key, period, events, people in records:
        so_far = sums.get((key, period), (0, 0))
        sums[key, period] = so_far[0] + events, so_far[1] + people
    return [(*cell, *own) for cell, own in sums.items()]


def made(seed: int, size: int = 1) -> Made:
    """`size` multiplies the number of areas."""
    maker = _Maker(seed, size)
    records = maker.panel()
    truth = Made(sum(it[2] for it in records), sum(it[3] for it in records), traits=maker.traits)
    if apart := maker.maybe("second file", 0.4):
        truth.files["exposure_file"] = maker.saved(maker.second_file(records))
    layout = maker.one_of("long", "long", "periods across", "series across")
    if maker.maybe("a country beside some areas", 0.06):
        whole = _added([(("Australia", *it[0][1:]), *it[1:]) for it in records])
        records = [*whole, *(it for it in records if it[0][0] != maker.labels["Area"][0])]
    elif layout != "series across" and maker.maybe("an area without a name", 0.08):
        lost = maker.labels["Area"][-1]
        records = [((it[0][0] * (it[0][0] != lost), *it[0][1:]), *it[1:]) for it in records]
    else:
        records = maker.with_totals(records)
    if layout == "long":
        rows = maker.long(records, not apart and maker.maybe("with people", 0.7))
    else:
        rows = (maker.periods_across if layout == "periods across" else maker.series_across)(
            records
        )
    if (keys := [it for it in maker.labels if it in rows[0]])[1:] and maker.maybe("blocks", 0.15):
        rows = stacked(rows, maker.random.choice(keys), maker.one_of(*STYLES), maker.random)
    if "unknown period" in maker.traits:
        # No reading can place those, so none may run unasked.
        truth.events += 1
    truth.files["file"] = maker.saved(rows)
    return truth
