"""Blocks of rows that stand under headings, such as Males and Females, as one table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from core.arrays import Ints
from core.errors import Notice, refused
from core.messages import worded
from core.reading.cells.grid import Grid
from core.reading.cells.table import BLANK, group, listed, quoted
from core.reading.cells.text import fold
from core.reading.layout.stack import Stack
from core.reading.recipe import Recipe

_MOST_LEVELS = 6
# Unasked, headings must tell this many times more rows apart. A note may part a few by chance.
_LEAST_GAIN = 1.25
_YEAR = re.compile(r"(?<![\d/-])(?:18|19|20)\d\d(?![\d/-])")

# A label for each block.
_Level = list[str]


def with_headings(stack: Stack, source: str, recipe: Recipe, warnings: list[Notice]) -> Grid:
    """The grid as one table, with a column for each level of headings that is asked for, or is
    needed to tell the rows apart."""
    header = {fold(it) for it in stack.survey.texts(stack.header)}
    names = [] if header.intersection(map(fold, recipe.headings)) else [*recipe.headings]
    levels = _levels(stack, len(names)) if len(stack.blocks) > 1 else []
    if len(levels) != len(names) and recipe.headings and not recipe.prefix:
        about = {"source": source, "names": len(names), "levels": len(levels)}
        raise refused("/columns/headings", "missing_column.headings", **about)
    if not levels:
        return stack.without_repeats()
    if not stack.is_dated:
        levels = list(map(_as_years, levels))
    if len(levels) != len(names):
        names = _default_names(levels, header)
        for name, labels in zip(names, levels, strict=True):
            about = {"source": source, "labels": listed([*filter(None, dict.fromkeys(labels))], 5)}
            warnings.append(Notice(worded("headings_read.column", column=quoted(name), **about)))
    if not set(map(fold, names)).intersection(map(fold, recipe.filter)):
        warnings += _of_other_labels(stack, levels[-1], names[-1], source)
    rows, columns = stack.survey.grid.codes.shape
    recipe.admit("table_cells", rows * (columns + len(levels)))
    return _with_columns(stack, names, levels)


def _levels(stack: Stack, asked: int) -> list[_Level]:
    """The outermost first."""
    blocks = list(stack.blocks.values())
    depths = range(min(max(map(len, blocks)), _MOST_LEVELS))
    every = [_at_depth(blocks, depth) for depth in depths]
    rows, count = stack.keys
    chosen = []
    for depth in depths:
        numbers = np.unique(every[depth], return_inverse=True)[1]
        parted, parts = group([rows, numbers[stack.block_of]], len(rows))
        if parts > count * (1 if asked else _LEAST_GAIN):
            chosen.append(depth)
            rows, count = parted, parts
    spare = [it for it in depths if it not in chosen and len(set(every[it])) > 1]
    chosen = sorted(chosen + spare[: max(asked - len(chosen), 0)])
    if chosen:
        # A block that has no heading at that level goes by its own.
        every[chosen[0]] = [it or own for it, own in zip(every[chosen[0]], every[0], strict=True)]
    return [_without_lead(every[depth]) for depth in reversed(chosen)]


def _at_depth(blocks: Sequence[Sequence[str]], depth: int) -> _Level:
    """Counting lines up from each block. An outer heading holds over the inner ones that recur."""
    inner, labels = Counter(it[-1] for it in blocks if it), [""]
    for lines in blocks:
        held = labels[-1] if lines and inner[lines[-1]] > 1 else ""
        labels.append(lines[-1 - depth] if depth < len(lines) else held)
    return labels[1:]


def _without_lead(labels: _Level) -> _Level:
    """Of "Sex: Males" and "Sex: Females"."""
    rests = {label: label.partition(":")[2].strip() for label in labels if label}
    alike = len({label.partition(":")[0] for label in rests}) == 1 and all(rests.values())
    return [rests.get(label, "") for label in labels] if alike else labels


def _as_years(labels: _Level) -> _Level:
    """Of "Deaths in 2019" and "Deaths in 2020", where a year alone tells them apart."""
    found = {label: _YEAR.findall(label) for label in labels if label}
    years = {label: it[0] for label, it in found.items() if len(it) == 1}
    distinct = len(set(years.values())) == len(found)
    return [years.get(label, "") for label in labels] if distinct else labels


def _default_names(levels: Sequence[_Level], taken: set[str]) -> list[str]:
    names: list[str] = []
    for labels in levels:
        offered = ["year"] if all(_YEAR.fullmatch(it) for it in labels if it) else []
        offered += ["heading", *(f"heading_{at + 2}" for at in range(len(taken) + len(levels)))]
        names.append(next(it for it in offered if it not in {*taken, *names}))
    return names


def _of_other_labels(stack: Stack, level: _Level, name: str, source: str) -> Iterator[Notice]:
    """Blocks by sex repeat their ages. One by region beside them holds the same events again."""
    pairs = np.unique([stack.labels, stack.block_of], axis=1)
    shared = np.bincount(pairs[0])[pairs[0]] > 1
    alike = np.bincount(pairs[1], shared) > np.bincount(pairs[1]) / 2
    others = [*dict.fromkeys(filter(None, compress(level, ~alike)))]
    if alike.any() and others:
        about = {"source": source, "labels": listed(others, 5), "column": quoted(name)}
        yield Notice(worded("may_not_add_up.blocks", **about))


def _with_columns(stack: Stack, names: Sequence[str], levels: Sequence[_Level]) -> Grid:
    grid, texts = stack.cleared(), [*names, *(label for level in levels for label in level)]
    code_of = {it: len(grid.cells) + at for at, it in enumerate(dict.fromkeys(texts))}

    def coded(labels: Sequence[str]) -> Ints:
        return np.array([code_of[it] if it else BLANK for it in labels])

    columns = np.zeros((len(grid.codes), len(names)), np.int32)
    columns[stack.headers] = coded(names)
    columns[stack.data] = np.stack(list(map(coded, levels)), axis=1)[stack.block_of]
    left, right = np.split(grid.codes, [stack.values_from], axis=1)
    # A heading may give the unit.
    titles = (*grid.declared.titles, *dict.fromkeys(stack.headings.values()))
    return replace(
        grid,
        codes=np.hstack([left, columns, right]),
        cells=[*grid.cells, *code_of],
        widths=None if grid.widths is None else grid.widths + len(names),
        declared=replace(grid.declared, titles=titles, headings=tuple(names)),
    )
