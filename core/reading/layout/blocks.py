"""Periods across with several columns to a period, such as the sexes under each year."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from core.reading.cells.grid import Grid
from core.reading.cells.table import BLANK
from core.reading.layout.headers import AFTER_WORDS, TOP_ROWS, carried
from core.reading.layout.survey import CellKind, Survey
from core.reading.periods.spellings import is_season, spell
from core.reading.recipe import Admit

_FEWEST_PERIODS = 4
_AMONG_WORDS = re.compile(r"(\D{0,60}?)[ _;,]*(\d{4}(?:[MQK]\d\d?)?)[ _;,]+(\D.{0,80})")


def one_column_a_period(grid: Grid, name: str, admit: Admit) -> Grid:
    """The grid with the labels that tell a period's columns apart in a column called `name`."""
    survey = Survey(grid)
    for row in np.flatnonzero(survey.filled[: 1 if grid.named else TOP_ROWS] >= 4).tolist():
        if not (found := _labelled_periods(survey, row)):
            continue
        top, bottom, labels, periods = found
        repeated = _FEWEST_PERIODS <= len(set(periods)) < len(periods)
        distinct = len(set(zip(labels, periods, strict=True))) == len(periods)
        if repeated and distinct and all(labels) and not all(map(is_season, labels)):
            if (
                grid.widths is not None
                and grid.widths[bottom:].max() > grid.widths[top : bottom + 1].max()
            ):
                break  # Some row has a stray separator.
            end = max(survey.figure_columns) + 1
            columns = range(end - len(labels), end)
            own = [(it,) for it in labels]
            return stacked(grid, top, bottom, [name], columns, own, periods, admit)
    return grid


def _labelled_periods(survey: Survey, row: int) -> tuple[int, int, list[str], list[str]] | None:
    """The header's first and last row; and for each column of values, its label and its period."""
    texts, dated = survey.texts(row), survey.periods_in(row)
    end = max(survey.figure_columns, default=-1) + 1
    worded = [] if dated else [_label_and_period(it) for it in texts[:end]]
    if any(worded):
        own = worded[next(at for at, it in enumerate(worded) if it) :]
        pairs = [it for it in own if it]
        whole = len(pairs) == len(own)
        return (row, row, [it[0] for it in pairs], [it[1] for it in pairs]) if whole else None
    if not survey.is_run_of_periods(row) or len(dated) < sum(map(bool, texts[dated[0] :])):
        return None
    span = slice(dated[0], end)
    below = survey.kinds(row + 1)[span] if row + 1 < len(survey.filled) else []
    if CellKind.TEXT in below and CellKind.NUMBER not in below and CellKind.BLANK not in below:
        labels = survey.texts(row + 1)[span]
        if len(set(labels)) > 1:
            return row, row + 1, labels, carried(texts[span])
    if row and all(texts[span]):
        return row - 1, row, carried(survey.texts(row - 1)[span]), texts[span]
    return None


def _label_and_period(text: str) -> tuple[str, str] | None:
    """Of a name like "Deaths 2020", "2020M01 Males" or "men;2020;[persons]"."""
    if (after := AFTER_WORDS.fullmatch(text)) and spell(after[2]):
        return after[1], after[2]
    if (inside := _AMONG_WORDS.fullmatch(text)) and spell(inside[2]):
        return f"{inside[1]} {inside[3]}".strip(), inside[2]
    return None


def stacked(
    grid: Grid,
    top: int,
    bottom: int,
    names: Sequence[str],
    columns: Sequence[int],
    labels: Sequence[tuple[str, ...]],
    periods: Sequence[str],
    admit: Admit,
) -> Grid:
    """In a header from row `top` to `bottom`, each of `columns` has some labels and a period.

    They go label after label, so that each row still follows the one above it in the file.
    """
    start, valued = columns[0], np.flatnonzero(grid.codes[:, columns].any(axis=1))
    first = start + len(names)
    admit("table_cells", len(grid.codes) * len(set(labels)) * (first + len(set(periods))))
    body = grid.codes[bottom + 1 : valued[-1] + 1]
    label_at, period_at = (
        {it: at for at, it in enumerate(dict.fromkeys(each))} for each in (labels, periods)
    )
    blocks = np.zeros((len(label_at), len(body), first + len(period_at)), np.int32)
    blocks[:, :, :start] = body[:, :start]
    for column, (label, period) in zip(columns, zip(labels, periods, strict=True), strict=True):
        blocks[label_at[label], :, first + period_at[period]] = body[:, column]
    texts = dict.fromkeys([*names, *periods, *chain(*labels)])
    code_of = {text: len(grid.cells) + at for at, text in enumerate(texts)}
    of_labels = np.array([[code_of[it] for it in own] for own in label_at])
    blocks[:, body[:, columns].any(axis=1), start:first] = of_labels[:, None]
    keys = grid.codes[bottom, :start]
    keys = np.where(keys != BLANK, keys, grid.codes[top, :start])
    header = np.array([*keys, *(code_of[it] for it in (*names, *dict.fromkeys(periods)))], np.int32)
    titles = np.zeros((top, blocks.shape[2]), np.int32)
    titles[:, : start + 1] = grid.codes[:top, : start + 1]
    lines = np.tile(grid.lines[bottom + 1 : valued[-1] + 1], len(label_at))
    return replace(
        grid,
        codes=np.vstack([titles, header, *blocks]),
        cells=[*grid.cells, *texts],
        lines=np.concatenate([grid.lines[: top + 1], lines]),
        widths=None,
    )
