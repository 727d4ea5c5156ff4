"""Headers that are spread over several rows, or whose periods are wrapped in words."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from core.data.panel import MIN_PERIODS
from core.reading.cells.grid import Grid
from core.reading.cells.table import BLANK
from core.reading.cells.text import fold
from core.reading.layout.survey import Survey
from core.reading.periods.spellings import is_season, spell

TOP_ROWS = 30
_MOST_TIERS = 3
AFTER_WORDS = re.compile(r"(\D{2,60}?)[ _.-]*(\d{4}.{0,8})")


def plain_periods(grid: Grid, wanted: Collection[str]) -> Grid:
    """The grid with each such period written out in one cell."""
    survey = Survey(grid)
    for row in np.flatnonzero(survey.filled[: 1 if grid.named else TOP_ROWS] >= 4).tolist():
        texts = survey.texts(row)
        if row and (joined := _under_years(survey, row)):
            codes = grid.codes.copy()
            codes[row - 1] = BLANK
            return with_row(replace(grid, codes=codes), row, joined)
        if bare := _without_words(texts, wanted):
            return with_row(grid, row, bare)
    return grid


def tiered_names(
    survey: Survey, header: int, first: int, wanted: Collection[str]
) -> dict[int, tuple[str, ...]]:
    """Each column's labels in a header of several rows, where no one row tells the columns apart.

    `first` is the first row of data.
    """
    names = survey.texts(header)
    figures = [
        at
        for at in survey.figure_columns
        if at not in survey.period_columns[:1]
        and not (fold(names[at]) in wanted and names.count(names[at]) == 1)
    ]
    if len({names[at] for at in figures} - {""}) == len(figures):
        return {}
    filled = np.flatnonzero(survey.filled[:first]).tolist()
    rows = [survey.texts(row) for row in filled if abs(row - header) < _MOST_TIERS]
    rows = [texts for texts in rows if sum(bool(texts[at]) for at in figures) > 1][-_MOST_TIERS:]
    # Keys in numbers, such as ages, stand to the left of the first upper label.
    figures = [at for at in figures if rows and any(rows[0][it] for it in figures if it <= at)]
    figures = figures[sum(not rows[-1][at] for at in figures[:1]) :]
    tiers = []
    for texts in rows:
        labels = [texts[at] for at in figures]
        if texts is not rows[-1]:
            labels = carried(labels)
        if len(set(labels)) > 1:
            tiers.append(labels)
    # A total may have one label for all the rows.
    joined = [
        tuple(label or next(filter(None, labels), "") for label in labels)
        for labels in zip(*tiers, strict=True)
    ]
    if len(tiers) < 2 or len(set(joined)) < len(joined) or not all(map(all, joined)):
        return {}
    return dict(zip(figures, joined, strict=True))


def carried(labels: Sequence[str]) -> list[str]:
    """Each label holds until the next, as a merged cell does."""
    last = ""
    return [last := label or last for label in labels]


def _under_years(survey: Survey, row: int) -> list[str] | None:
    """A row of quarters or months, each with the year that stands over it or to its left."""
    upper, lower = survey.texts(row - 1), survey.texts(row)
    years = {at for at in survey.periods_in(row - 1) if is_season(lower[at])}
    if not years or sum(map(is_season, lower)) < 4:
        return None
    year, joined = "", []
    for at, (above, below) in enumerate(zip(upper, lower, strict=True)):
        year = above if at in years else "" if above else year
        joined.append(f"{year} {below}" if year and below else below or above)
    return joined


def _without_words(texts: Sequence[str], wanted: Collection[str]) -> list[str] | None:
    """A row like deaths_2019, deaths_2020 as its periods alone."""
    bare = {
        text: match[2]
        for text in texts
        if (match := AFTER_WORDS.fullmatch(text)) and not spell(text) and spell(match[2])
    }
    if len(bare) < max(MIN_PERIODS, len(texts) / 2) or any(fold(it) in wanted for it in bare):
        return None
    return [bare.get(text, text) for text in texts]


def with_row(grid: Grid, row: int, texts: Sequence[str]) -> Grid:
    codes = grid.codes.copy()
    codes[row] = [len(grid.cells) + at if text else BLANK for at, text in enumerate(texts)]
    return replace(grid, codes=codes, cells=[*grid.cells, *texts])
