"""Signs that the exposure is not of these events: it is in thousands, or of another place."""

import re
from collections.abc import Iterator
from itertools import chain
from statistics import median

import numpy as np

from core.errors import Notice
from core.messages import Message, worded
from core.reading.ages.finding import age_column
from core.reading.ages.spellings import spaced, span_of
from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.table import Table, as_label, quoted
from core.reading.cells.text import caseless, fold
from core.reading.cells.words import (
    hints,
    sounds_derived,
    sounds_like_total,
    stated_scale,
    stated_unit,
)
from core.reading.pairing import likely_pairs
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries
from core.reading.totals.noise import is_noisy, noise
from core.reading.totals.places import Rank, rank_of

_MOST_COLUMNS = 30
# The most that the events of one period can be of a population of all ages: if they are rare
# kinds; if the population shows signs of being in thousands; and if they are deaths or births.
_MOST_RARE, _MOST_WITH_SIGNS, _MOST_VITAL = 0.02, 0.03, 0.1
# In thousands nearly every population is below the first, and in people hardly a country is
# below the second.
_SMALL, _SMALL_COUNTRY = 10_000, 30_000
# Births, deaths and moves alone make a population this noisy, beside a count of its size.
_STIR = 0.05
_OLD = 60
_ANY_EXPOSURE = re.compile(r"exposure|denom|\bden\b|risk|labou?r|\bpy|person.?years")
_RARE = re.compile(r"suicid|suizid|homicid|murder|overdose|drown|maternal|meningo")
_VITAL = re.compile(
    r"death|died|birth|gestorben|sterbef|geboren|deces|naissance|defunc|nacimiento|obito|decessi"
    r"|overleden|doda|zgony|zemrel|kuolleet|死亡|出生|cancer|marriage"
)
_WHO = re.compile(
    r"\b(?:country|geo|area|region|state|location|territory|place|nation|land|pays|pais|paese"
    r"|entity|sex|gender|geschlecht|sexe|sexo)\b"
)


def constant_labels(table: Table) -> dict[str, str]:
    """By column, the label that every row has."""
    columns = range(min(len(table.names), _MOST_COLUMNS))
    same = (at for at in columns if (table.codes[:, at] == table.codes[0, at]).all())
    return {table.names[at]: label for at in same if (label := as_label(table.cell(0, at)))}


def says_who(name: str) -> bool:
    """Whether a column is named as one of places or of sexes."""
    return bool(_WHO.search(spaced(name)))


def doubts_of_exposure(
    series: TableSeries, second: Table | None, recipe: Recipe
) -> Iterator[Notice]:
    """`second` has the rows of the exposure's own file that were read."""
    if second is not None:
        yield from _other_population(series.table, second)
    if recipe.rates_per is not None or (recipe.events_scale, recipe.exposure_scale) != (1, 1):
        return
    name = recipe.of("exposure_file").exposure if second is not None else recipe.exposure
    of_events, of_exposure = (
        texts_about(series.table, recipe.events),
        texts_about(series.table if second is None else second, name),
    )
    if second is None and (stated_scale(recipe.events) or stated_scale(name)):
        of_events, of_exposure = [recipe.events], [name]
    scales = [max((stated_scale(it) or 1, it) for it in own) for own in (of_events, of_exposure)]
    (for_events, _), (for_exposure, _) = scales
    if for_events != for_exposure:
        field = "events_scale" if for_events > for_exposure else "exposure_scale"
        (scale, text), suggested = (
            max(scales),
            {"events_scale": for_events, "exposure_scale": for_exposure},
        )
        message = worded("scale_in_doubt.stated", text=quoted(text), field=field, scale=scale)
        yield Notice(message, suggested={name: it for name, it in suggested.items() if it > 1})
    elif recipe.measure == "rate" and (
        sign := _against_own_rates(series)
        or _impossible_rate(series, " ".join(of_events), name, second is not None, recipe)
    ):
        yield Notice(sign, suggested={"exposure_scale": 1000})


def counts_in_thousands(series: TableSeries, recipe: Recipe) -> Iterator[Notice]:
    """With no exposure the total is the file's own, but the intervals are those of few events."""
    texts = texts_about(series.table, recipe.events)
    scale, text = max((stated_scale(it) or 1, it) for it in texts)
    if scale > 1 == recipe.events_scale:
        message = worded("scale_in_doubt.counts", text=quoted(text), scale=scale)
        yield Notice(message, suggested={"events_scale": scale})


def texts_about(table: Table, name: str) -> list[str]:
    """The texts that describe a column of values: first its name."""
    # SDMX gives the power of ten in a column UNIT_MULT.
    labels = (
        f"{column} {it}" if it.isdigit() else it for column, it in constant_labels(table).items()
    )
    return ["" if table.across else name, *labels, *table.titles]


def _against_own_rates(series: TableSeries) -> Message | None:
    """A column of rates that states its unit, and is a thousandth of what the counts give."""
    table, events, exposure = series.table, series.values["events"], series.values["exposure"]
    known = (events > 0) & (exposure > 0) & (series.rows != NO_ROW)
    for at, name in enumerate(table.names[:_MOST_COLUMNS]):
        if sounds_derived(name) and (unit := stated_unit(name) or 0) > 100:
            own = figures(table, at)[series.rows[known]] / unit
            ratios = (events[known] / exposure[known])[own > 0] / own[own > 0]
            # A standardised rate is within a small factor of the crude one.
            if len(ratios) and 300 < np.median(ratios) < 3000:
                return worded("scale_in_doubt.own_rates", column=quoted(name))
    return None


def _impossible_rate(
    series: TableSeries, about: str, name: str, apart: bool, recipe: Recipe
) -> Message | None:
    events, exposure = series.values["events"], series.values["exposure"]
    known = (events >= 0) & (exposure > 0)
    of_people = (apart or "exposure" in hints(name)) and "birth" not in fold(name)
    # Where most cells are above one, that has a warning of its own.
    if not of_people or (events > exposure).sum() > known.sum() / 2 or not known.any():
        return None
    column = age_column(series.labels, recipe)
    ages = {it[series.columns.index(column)] for it in series.labels} if column else ()
    named = [label for it, label in constant_labels(series.table).items() if "age" in fold(it)]
    if min((it.start for it in map(span_of, [*ages, *named]) if it), default=0) >= _OLD:
        return None
    rate = float(events[known].sum() / exposure[known].sum())
    # An "exposure" or a "denominator" may be a few patients, of whom most have the event.
    resident = not _ANY_EXPOSURE.search(fold(name))
    small = resident and np.median(exposure[known]) < _SMALL
    largest = exposure[np.nansum(exposure, axis=1).argmax()]
    rounded = small and 0 < noise(largest, largest) < _STIR and is_noisy(np.nansum(events, axis=0))
    in_fractions = is_fractional(exposure) and not is_fractional(events)
    limits = {
        _MOST_RARE: _RARE.search(fold(about)),
        _MOST_WITH_SIGNS: in_fractions or rounded,
        _MOST_VITAL: small or _VITAL.search(fold(about)),
        1: True,
    }
    if any(applies and rate > most for most, applies in limits.items()):
        return worded("scale_in_doubt.rate", share=rate)
    return _tiny_countries(series) if resident and not any(map(span_of, named)) else None


def _tiny_countries(series: TableSeries) -> Message | None:
    sizes = np.nan_to_num(series.values["exposure"]).max(axis=1).tolist()
    countries = {it for it in set(chain(*series.labels)) if rank_of(it) == Rank.COUNTRY}
    people = dict.fromkeys(countries, 0.0)
    for labels, size in zip(series.labels, sizes, strict=True):
        for label in countries.intersection(labels):
            people[label] += size
    # One or two may be very small, or be regions with the name of a country.
    if len(people) < 3 or median(people.values()) > _SMALL_COUNTRY:
        return None
    label = max(sorted(people), key=people.__getitem__)
    return worded("scale_in_doubt.countries", label=quoted(label), people=people[label])


def _other_population(events: Table, exposure: Table) -> Iterator[Notice]:
    ours, theirs = _whose(events), _whose(exposure)
    for kind in ours.keys() & theirs.keys():
        one, other = ours[kind], theirs[kind]
        same = not set(map(caseless, one)).isdisjoint(map(caseless, other))
        wholes = all(any(map(sounds_like_total, it)) for it in (one, other))
        if not (same or wholes or likely_pairs(one, other)):
            yield Notice(
                worded("other_population.named", ours=quoted(one[0]), theirs=quoted(other[0]))
            )


def _whose(table: Table) -> dict[str, list[str]]:
    """The labels that say which place, and which sex, all of a table's rows are of."""
    found: dict[str, list[str]] = {}
    for name, label in constant_labels(table).items():
        if word := _WHO.search(spaced(name)):
            is_sex = word[0].startswith(("sex", "ge")) and word[0] != "geo"
            found.setdefault("sex" if is_sex else "place", []).append(label)
    # As in "Sweden, Deaths (period 1x1)".
    for place, comma, rest in (title.partition(",") for title in table.titles):
        if comma and not hints(place) and hints(rest[:25]) & {"events", "exposure"}:
            found.setdefault("title", []).append(place)
    return found
