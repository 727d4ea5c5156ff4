"""A header of known rows as one row, with its periods written as they usually are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from core.reading.cells.grid import Grid
from core.reading.layout.blocks import stacked
from core.reading.layout.headers import with_row
from core.reading.layout.survey import Survey
from core.reading.periods.formats import other_words, read_formatted
from core.reading.periods.spellings import is_season, spell
from core.reading.recipe import Admit


@dataclass(frozen=True)
class Header:
    """The `row` of `grid` that names its columns."""

    grid: Grid
    row: int
    # The columns that hold a period, or a part of any year.
    dated: Sequence[int] = ()
    # As in a `Table`.
    tiers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def joined_header(
    survey: Survey, rows: range, template: str | None, across: Sequence[str], admit: Admit
) -> Header:
    """Where a period has several columns, their labels go into the columns called `across`."""
    grid, written = survey.grid, [survey.texts(row) for row in rows]
    labels = list(zip(*_carried(written, set(survey.figure_columns)), strict=True))
    split = [_split(own, template) for own in labels]
    dated = [at for at, (period, _) in enumerate(split) if period]
    if len(dated) < 2:
        dated, split = [], [("", [*own]) for own in labels]
    names = [period or _name(own) for own, (period, _) in zip(labels, split, strict=True)]
    aliases = {
        name: (*filter(None, own), " ".join(filter(None, own)))
        for name, own, (period, _) in zip(names, labels, split, strict=True)
        if not period
    }
    codes = grid.codes.copy()
    codes[rows[1:]] = 0
    widths = None if grid.widths is None else grid.widths.copy()
    if widths is not None:
        widths[rows[0]] = widths[rows].max()
    grid = with_row(replace(grid, codes=codes, widths=widths), rows[0], names)
    if not dated:
        return Header(grid, rows[0], (), _tiers(names, labels, survey.figure_columns), aliases)
    periods = [names[at] for at in dated]
    # A word over all of them, such as "Month", tells none apart.
    common = set.intersection(*(set(split[at][1]) for at in dated))
    rests = ([it for it in split[at][1] if it not in common] for at in dated)
    others = [_one_for_each(it, len(across)) for it in rests]
    distinct = len(set(zip(others, periods, strict=True))) == len(periods)
    if len(set(periods)) < len(periods) and distinct and all(others):
        grid = stacked(grid, rows[0], rows[0], across, dated, others, periods, admit)
        dated = list(range(dated[0] + len(across), grid.codes.shape[1]))
    return Header(grid, rows[0], dated, {}, aliases)


def _one_for_each(labels: Sequence[str], names: int) -> tuple[str, ...]:
    """Empty if they do not fit. A total may have one label for all the rows."""
    if names == 1 or len(labels) == 1:
        return (_name(labels),) * names if labels else ()
    return tuple(labels) if len(labels) == names else ()


def _carried(written: Sequence[Sequence[str]], figures: set[int]) -> list[list[str]]:
    """An upper label holds until the next, over the columns of figures that have a lower one."""
    tiers = [list(texts) for texts in written]
    for depth, texts in enumerate(tiers[:-1]):
        lower = [any(it) for it in zip(*written[depth + 1 :], strict=True)]
        for at in range(1, len(texts)):
            starts = any(above[at] != above[at - 1] for above in tiers[:depth])
            if not texts[at] and not starts and lower[at - 1] and lower[at] and at - 1 in figures:
                texts[at] = texts[at - 1]
    return tiers


def _split(labels: Sequence[str], template: str | None) -> tuple[str, list[str]]:
    """A column's period, if it has one, and its other labels."""
    given = [it for it in labels if it]
    read = {it: read_formatted(it, template) for it in given} if template else {}
    formatted = next((it for it in reversed(given) if read.get(it)), None)
    if template and formatted is None:
        # The format may fit only all the labels together.
        whole = read_formatted(joined := " ".join(given), template)
        return (whole, other_words(joined, template)) if whole else ("", given)
    if formatted is None:
        formatted = next((it for it in reversed(given) if spell(it) or is_season(it)), None)
    if formatted is None:
        return "", given
    period, rest = read.get(formatted) or formatted, [it for it in given if it != formatted]
    rest += other_words(formatted, template) if template else []
    for other in rest:
        year, part = (period, other) if spell(period) else (other, period)
        if (spelling := spell(year)) and spelling.form == "year" and is_season(part):
            return f"{year} {part}", [it for it in rest if it != other]
    return period, rest


def _name(labels: Sequence[str]) -> str:
    """A word that a hyphen breaks over two rows is one word again."""
    joined = "\n".join(dict.fromkeys(filter(None, labels)))
    return re.sub(r"(?<=[^\W\d])-\n(?=[a-zà-ÿ])", "", joined).replace("\n", " ")


def _tiers(
    names: Sequence[str], labels: Sequence[Sequence[str]], figures: Sequence[int]
) -> dict[str, tuple[str, ...]]:
    """Of the columns of figures from the first upper label that stands over several."""
    shared = (
        at
        for at in figures
        if at + 1 < len(labels)
        and any(it and it == labels[at + 1][depth] for depth, it in enumerate(labels[at][:-1]))
    )
    first = next(shared, len(labels))
    columns = [at for at in figures if at >= first and names[at]]
    tiers = zip(*(labels[at] for at in columns), strict=True)
    varying = [tier for tier in tiers if len(set(tier) - {""}) > 1]
    if len(varying) < 2:
        return {}
    # A total may have one label for all the rows.
    return {
        names[at]: tuple(label or names[at] for label in own)
        for at, own in zip(columns, zip(*varying, strict=True), strict=True)
    }
