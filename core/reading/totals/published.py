"""Aggregates that were set aside: saying so, and checking them against their parts."""

import numpy as np

from core.arrays import Bools, Floats
from core.data.panel import MIN_PERIODS
from core.errors import Notice, describe, some_of
from core.messages import worded
from core.reading.cells.table import any_in_row, first_of, group, listed, quoted
from core.reading.cells.words import sounds_like_whole
from core.reading.recipe import Recipe, Role
from core.reading.series import NO_ROW, TableSeries
from core.reading.totals.rounding import rounding_slack, rounding_step
from core.reading.totals.siblings import sum_by_group


def report_named_totals(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> None:
    for at, column in enumerate(series.columns):
        present = {labels[at] for labels in series.labels}
        named = recipe.totals.get(column, ())
        if found := [label for label in named if label in present]:
            message = worded("totals_set_aside.named", labels=listed(found), column=quoted(column))
            warnings.append(Notice(message))
        if absent := [label for label in named if label not in present]:
            message = worded("total_not_found.named", labels=listed(absent), column=quoted(column))
            warnings.append(Notice(message))


def check_totals(series: TableSeries, recipe: Recipe, warnings: list[Notice]) -> None:
    """Warn where an aggregate that was set aside is not the sum of its members."""
    for role, values in series.values.items():
        if series.is_member.all() or (role == "exposure" and recipe.shared_exposure):
            continue
        parts, excess = _compare(series, recipe, role)
        if excess.any():
            at, worst = np.unravel_index(np.argmax(np.abs(excess)), excess.shape)
            periods = [
                series.timeline.label(t) for t in np.flatnonzero(excess.any(axis=0)).tolist()
            ]
            message = worded(
                "total_differs.from_parts",
                role=role,
                periods=some_of(periods, 8, ", "),
                key=describe(series.key(int(at))),
                period=series.timeline.label(int(worst)),
                total=values[at, worst],
                parts=parts[at, worst],
            )
            warnings.append(Notice(message))


def overcounts(series: TableSeries, recipe: Recipe) -> dict[str, float]:
    """For each column that has a total, the share by which its members exceed that, period after
    period, as they do if they overlap. It is 0 where they do not."""
    parts, excess = _compare(series, recipe, "events")
    events, shares = series.values["events"], {}
    for at, column in enumerate(series.columns):
        cells = summed_only_in(series, recipe, at)[:, None] & (parts > 0) & (events > 0)
        if cells.any(axis=0).sum() >= MIN_PERIODS / 2:
            always = (excess * cells).sum(axis=0)[cells.any(axis=0)] > 0
            shares[column] = float(excess[cells].sum() / events[cells].sum()) * (
                always.mean() > 0.5
            )
    return shares


def sums_of_parts(series: TableSeries, recipe: Recipe, role: Role) -> tuple[Floats, Floats, Bools]:
    """For each total: its members added up, their number, and where some are suppressed."""
    values, member = series.values[role], series.is_member
    patterns = series.summed.copy()
    # Below a total, the finer columns of its dimension say nothing.
    for dimension in recipe.dimensions:
        inside = [series.columns.index(name) for name in dimension]
        patterns[:, inside] = np.logical_or.accumulate(patterns[:, inside], axis=1)
    parts, terms = np.full(values.shape, np.nan), np.zeros((len(values), 1))
    gaps, hidden = np.zeros(values.shape, bool), np.isnan(values) & (series.rows != NO_ROW)
    for pattern in np.unique(patterns[~member], axis=0):
        totals = np.flatnonzero((patterns == pattern).all(axis=1))
        group_of, count = group(series.codes[:, ~pattern].T, len(values))
        parts[totals] = sum_by_group(values[member], group_of[member], count)[group_of[totals]]
        gaps[totals] = sum_by_group(hidden[member], group_of[member], count)[group_of[totals]] > 0
        terms[totals, 0] = np.bincount(group_of[member], minlength=count)[group_of[totals]]
    parts[terms[:, 0] == 0] = np.nan
    return parts, terms, gaps


def _compare(series: TableSeries, recipe: Recipe, role: Role) -> tuple[Floats, Floats]:
    """Each total's parts, added up; and by how much they exceed it, where that is no rounding."""
    values, (parts, terms, gaps) = series.values[role], sums_of_parts(series, recipe, role)
    parts[_subtotals(series, recipe, values, parts)] = np.nan

    excess = np.nan_to_num(parts - values)
    excess[gaps] = np.maximum(excess[gaps], 0)
    step = rounding_step(values)
    # Whole numbers are exact counts, unless they often miss both ways.
    rounded = step != 1 or min((excess > 0).sum(), (excess < 0).sum()) > 0.05 * (parts > 0).sum()
    relative = 0.02 if role == "events" and recipe.rates_per else 1e-6
    slack = rounding_slack(step * rounded, terms) + relative * parts
    return parts, np.where(np.abs(excess) > slack, excess, 0)


def _subtotals(series: TableSeries, recipe: Recipe, values: Floats, parts: Floats) -> Bools:
    """The totals of only some members, which cannot be checked, since nothing says of which.

    They fall short of all the members. So does a grand total of members that overlap, but that is
    the one total of its column which is the largest and is called so.
    """
    partial = np.zeros(len(values), bool)
    known = (values >= 0) & (parts > 0)
    own, others = (np.where(known, it, 0).sum(axis=1) for it in (values, parts))
    for at in range(len(series.columns)):
        rows = np.flatnonzero(summed_only_in(series, recipe, at) & (others > 0))
        codes, label_of = np.unique(series.codes[rows, at], return_inverse=True)
        shares = np.bincount(label_of, own[rows]) / np.bincount(label_of, others[rows])
        labels = [series.labels[row][at] for row in rows[first_of(label_of, len(codes))].tolist()]
        by_name = np.array([sounds_like_whole(label) for label in labels], bool)
        # "Total North" and "Total South" make up the whole between them.
        halves = by_name.sum() > 1 and abs(shares[by_name].sum() - 1) < 0.02
        grand = by_name & (shares >= 0.999 * shares.max(initial=0)) & (not halves)
        partial |= np.isin(series.codes[:, at], codes[(shares < 0.98) & ~grand])
    return partial


def summed_only_in(series: TableSeries, recipe: Recipe, at: int) -> Bools:
    """The totals over column `at`, and over no column that is coarser or of another dimension."""
    own = recipe.dimension_of(series.columns[at])
    finer = own[own.index(series.columns[at]) :]
    others = [column not in finer for column in series.columns]
    return series.summed[:, at] & ~any_in_row(series.summed[:, others])
