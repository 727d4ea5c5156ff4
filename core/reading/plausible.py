"""Signs that the exposure is not of these events: it is in thousands, or of another place."""

import re
from collections.abc import Iterator

from core.errors import Notice
from core.messages import worded
from core.reading.ages.finding import age_column
from core.reading.ages.spellings import spaced, span_of
from core.reading.cells.figures import is_fractional
from core.reading.cells.table import Table, as_label, quoted
from core.reading.cells.text import caseless, fold
from core.reading.cells.words import hints, sounds_like_total, stated_scale
from core.reading.pairing import likely_pairs
from core.reading.recipe import Recipe
from core.reading.series import TableSeries

_MOST_COLUMNS = 30
# No population of all ages loses or gains this share in one period.
_MOST_VITAL = 0.1
# Nor do many events of any kind befall this share of a population that is counted in fractions.
_MOST_AMONG_FRACTIONS = 0.03
_OLD = 60
_VITAL = re.compile(
    r"death|died|birth|gestorben|sterbef|geboren|deces|naissance|defunc|nacimiento|obito|decessi"
    r"|overleden|doda|suicid|zgony|zemrel|kuolleet|死亡|出生|homicid|cancer|marriage"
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
    elif rate := _impossible_rate(series, " ".join(of_events), name, second is not None, recipe):
        yield Notice(worded("scale_in_doubt.rate", share=rate), suggested={"exposure_scale": 1000})


def texts_about(table: Table, name: str) -> list[str]:
    """The texts that describe a column of values: first its name."""
    # SDMX gives the power of ten in a column UNIT_MULT.
    labels = (
        f"{column} {it}" if it.isdigit() else it for column, it in constant_labels(table).items()
    )
    return ["" if table.across else name, *labels, *table.titles]


def _impossible_rate(
    series: TableSeries, about: str, name: str, apart: bool, recipe: Recipe
) -> float | None:
    events, exposure = series.values["events"], series.values["exposure"]
    known = (events >= 0) & (exposure > 0)
    of_people = (apart or "exposure" in hints(name)) and "birth" not in fold(name)
    if recipe.measure != "rate" or not of_people or not known.any():
        return None
    rate = float(events[known].sum() / exposure[known].sum())
    in_fractions = is_fractional(exposure) and not is_fractional(events)
    most = (
        _MOST_AMONG_FRACTIONS if in_fractions else _MOST_VITAL if _VITAL.search(fold(about)) else 1
    )
    if not most < rate <= 1:
        return None
    column = age_column(series.labels, recipe)
    ages = {it[series.columns.index(column)] for it in series.labels} if column else ()
    named = [label for it, label in constant_labels(series.table).items() if "age" in fold(it)]
    youngest = min((it.start for it in map(span_of, [*ages, *named]) if it), default=0)
    return rate if youngest < _OLD else None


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
