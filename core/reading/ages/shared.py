"""Two files whose ages are grouped differently, added up to the groups that they share."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from core.data.aggregate import group_sums
from core.data.gaps import outside
from core.errors import Notice, some_of
from core.messages import worded
from core.reading.ages.finding import age_column
from core.reading.ages.labels import read_groups
from core.reading.ages.spellings import OLDEST, span_of
from core.reading.cells.table import first_of, group, quoted
from core.reading.cells.text import caseless
from core.reading.ledger import CLOSE
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries

_Years = dict[str, frozenset[int]]


def in_shared_groups(
    series: TableSeries, given: TableSeries, recipe: Recipe, warnings: list[Notice], *, fixed: bool
) -> tuple[TableSeries, TableSeries]:
    """The events and their exposure under the same age labels.

    If the groups of `series` are `fixed`, only those of `given` are added up.
    """
    column = age_column(series.labels, recipe)
    if column is None or column not in given.columns:
        return series, given
    ours, theirs = (_years(it, column, recipe) for it in (series, given))
    our_names, their_names, joined = dict[str, str](), dict[str, str](), []
    for own, other in _components(ours, theirs):
        if {*map(caseless, own)} == {*map(caseless, other)} or (fixed and own[1:]):
            continue
        covered = frozenset(year for it in own for year in ours[it])
        exposed = frozenset(year for it in other for year in theirs[it])
        if recipe.open_age is not None and min(covered | exposed) >= recipe.open_age:
            continue
        if covered - exposed and (fixed or not _is_sparse_end(series, column, own, covered)):
            continue
        # Ages at which nothing happened may have no rows, but only a filter drops the others.
        if (lacking := exposed - covered) and not _may_be_absent(lacking, ours, column, recipe):
            continue
        name = own[0] if not own[1:] and covered == exposed else other[0]
        if other[1:] and (own[1:] or covered != exposed):
            name = f"{min(exposed)}" + ("+" if OLDEST in exposed else f"-{max(exposed)}")
        name = own[0] if fixed else name
        our_names |= dict.fromkeys(own, name)
        their_names |= dict.fromkeys(other, name)
        joined.append(f"{_span(own)} with {_span(other)}")
    if not joined:
        return series, given
    message = worded(
        "ages_regrouped.shared",
        column=quoted(column),
        source=given.table.source,
        groups=some_of(joined),
    )
    warnings.append(Notice(message))
    labels = sorted({it[given.columns.index(column)] for it in given.labels} - {""})
    series = replace(series, regrouped={column: labels})
    return _added(series, column, our_names, recipe), _added(given, column, their_names, recipe)


def _years(series: TableSeries, column: str, recipe: Recipe) -> _Years:
    """The years of age of each label that is no total, and that `merge` does not name."""
    at = series.columns.index(column)
    labels = {it[at] for it in series.take(~series.summed[:, at]).labels}
    if (ages := read_groups(column, labels, recipe.age_starts)) is None:
        return {}
    # Among single years, 7 beside 9 does not hold 8.
    grouped = len(ages.starts) > 4 and all(it % 5 == 0 or it == 1 for it in ages.starts)
    years = {}
    for label, start, stop in zip(ages.labels, ages.starts, ages.stops, strict=True):
        span = span_of(label)
        single = stop and span and span.kind == "bare" and label not in recipe.age_starts
        years[label] = frozenset(
            range(start, start + 1 if single and not grouped else stop or OLDEST + 1)
        )
    return {label: it for label, it in years.items() if label not in recipe.merged.get(column, ())}


def _components(ours: _Years, theirs: _Years) -> Iterator[tuple[list[str], list[str]]]:
    """The smallest sets of labels of the two files that share no age with any others."""
    if any(
        sum(map(len, it.values())) > len(frozenset().union(*it.values())) for it in (ours, theirs)
    ):
        # Groups that overlap cannot be added up, but two spellings of one are still one.
        by_years = {years: label for label, years in theirs.items()}
        same = {caseless(label) for label in theirs}
        for label, years in ours.items():
            if caseless(label) not in same and by_years.get(years) not in (None, *ours):
                yield [label], [by_years[years]]
        return
    spans = sorted(
        (min(years), max(years), side, label)
        for side, own in enumerate((ours, theirs))
        for label, years in own.items()
        if years
    )
    sides: tuple[list[str], list[str]] = ([], [])
    reached = -1
    for first, last, side, label in [*spans, (OLDEST + 1, 0, 0, "")]:
        if first > reached:
            if all(sides):
                yield sides
            sides = ([], [])
        sides[side].append(label)
        reached = max(reached, last)


def _is_sparse_end(
    series: TableSeries, column: str, labels: list[str], years: frozenset[int]
) -> bool:
    """Births at "50 and over" go with women of 50, but deaths at 85+ not with people of 85-89."""
    events = np.nan_to_num(series.values["events"])
    own = events[series.has_label({column: labels})].sum()
    return bool(
        not labels[1:] and not years.isdisjoint((0, OLDEST)) and own <= CLOSE * events.sum()
    )


def _may_be_absent(lacking: frozenset[int], ours: _Years, column: str, recipe: Recipe) -> bool:
    known = frozenset().union(*ours.values())
    inside = all(min(known) < it < max(known) for it in lacking)
    return column not in recipe.filter and (inside or OLDEST in lacking)


def _span(labels: list[str]) -> str:
    return " to ".join(map(quoted, dict.fromkeys([labels[0], labels[-1]])))


def _added(
    series: TableSeries, column: str, name_of: Mapping[str, str], recipe: Recipe
) -> TableSeries:
    """A part adds nothing where it has no row, nor before its first value or after its last."""
    at = series.columns.index(column)
    labels = [(*it[:at], name_of.get(it[at], it[at]), *it[at + 1 :]) for it in series.labels]
    codes = series.codes.copy()
    codes[:, at] = np.unique([it[at] for it in labels], return_inverse=True)[1]
    member, count = group(codes.T, len(labels))
    first, values = first_of(member, count), {}
    in_company = (np.bincount(member)[member] > 1)[:, None]
    for role, own in series.values.items():
        blank = np.isnan(own)
        nothing = outside(~blank) | ((series.rows == NO_ROW) & (role == "events"))
        filled = np.where(blank & nothing, 0.0, own)
        if role == "events" and (recipe.missing == "zero" or recipe.suppressed_max is not None):
            hidden = 0 if recipe.missing == "zero" else (recipe.suppressed_max or 0) / 2
            filled = np.where(np.isnan(filled) & in_company, hidden, filled)
        values[role] = np.where(
            group_sums(1.0 * ~blank, member) > 0, group_sums(filled, member), np.nan
        )
    rows = np.full((count, series.timeline.length), NO_ROW)
    np.maximum.at(rows, member, series.rows)
    return replace(
        series,
        labels=[labels[row] for row in first.tolist()],
        codes=codes[first],
        summed=series.summed[first],
        values=values,
        rows=rows,
    )
