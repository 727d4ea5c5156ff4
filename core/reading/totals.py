"""Members that are really the sum of their siblings, and published totals against their parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats, Ints
from core.errors import Notice, describe, some_of
from core.panel import MIN_PERIODS
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, Series
from core.reading.subtotals import find_subtotals
from core.reading.table import first_of, group, listed, quoted
from core.reading.words import sounds_like_group, sounds_like_total

Verdict = Literal["total", "doubtful"] | None


@dataclass(frozen=True)
class _Evidence:
    """One label beside its siblings, in every cell where they have events."""

    own: Floats
    others: Floats
    largest_other: Floats
    siblings: Floats  # how many are above zero
    complete: Bools  # none of them is suppressed
    # Whether its exposure is the sum of theirs; None where that says nothing.
    exposure_adds_up: bool | None


@dataclass(frozen=True)
class Findings:
    """`series` has the `found` labels marked as summed. The `doubtful` ones are still members."""

    series: Series
    found: dict[str, set[str]]
    doubtful: dict[str, set[str]]

    @property
    def warnings(self) -> list[Notice]:
        return [
            notice(column, sorted(labels))
            for notice, by_column in ((_found, self.found), (_doubted, self.doubtful))
            for column, labels in by_column.items()
            if labels
        ]


def find_totals(series: Series, recipe: Recipe) -> Findings:
    """Find the members that are aggregates beyond reasonable doubt, and those that may be."""
    series = replace(series, summed=series.summed.copy())
    found: dict[str, set[str]] = {column: set() for column in series.columns}
    doubtful: dict[str, set[str]] = {column: set() for column in series.columns}

    def note(verdict: Verdict, rows: Ints, at: int, parents: Sequence[int]) -> None:
        labels = (found if verdict == "total" else doubtful)[series.columns[at]]
        labels.update(series.labels[row][at] for row in rows)
        if verdict == "total":
            # The label is a total in the rows that another column has set aside, too.
            node_of, _ = group(series.codes[:, [*parents, at]].T, len(series.labels))
            series.summed[np.isin(node_of, node_of[rows]) & ~series.is_member, at] = True
            series.summed[rows, at] = True

    # Finer columns go first, so that a parent is summed without the totals inside it. The second
    # look is for totals that are given only for the whole of the other dimensions.
    for pooled in (False, True)[: len(recipe.dimensions)]:
        for dimension in recipe.dimensions:
            outside = [at for at, name in enumerate(series.columns) if name not in dimension]
            inside = [series.columns.index(name) for name in dimension]
            for depth, at in reversed(list(enumerate(inside))):
                parents = inside[:depth]
                context = parents if pooled else [*parents, *outside]
                for verdict, rows in list(_examine(series, recipe, at, parents, context)):
                    if verdict == "total" or not pooled:
                        note(verdict, rows, at, parents)
                if not pooled:
                    for rows in list(find_subtotals(series, recipe, at, parents, context)):
                        note("total", rows, at, parents)
    members = [series.labels[row] for row in np.flatnonzero(series.is_member).tolist()]
    for at, column in enumerate(series.columns):
        left = {labels[at] for labels in members}
        doubtful[column] = (doubtful[column] | _groups_of_members(series, recipe, at)) & left
    return Findings(series, found, doubtful)


def _groups_of_members(series: Series, recipe: Recipe, at: int) -> set[str]:
    """Large members that are named like groups, as EU27 is among countries."""
    label_of, count = group([series.codes[:, at]], len(series.labels))
    labels = [series.labels[row][at] for row in first_of(label_of, count).tolist()]
    named = np.array([sounds_like_group(label) for label in labels])
    if not named.any() or named.mean() > 0.5:
        return set()
    size = np.bincount(label_of, np.nansum(series.values["events"], axis=1))
    large = named & (size > np.median(size))
    vouched = recipe.members.get(series.columns[at], ())
    return {labels[at] for at in np.flatnonzero(large).tolist()}.difference(vouched)


def _found(column: str, labels: Sequence[str]) -> Notice:
    return Notice(
        "total_found",
        f"In column {quoted(column)}, {listed(labels)} is the sum of other members, and was set "
        "aside so that nothing counts twice. Name it in `hierarchy.totals` to confirm this, or in "
        "`hierarchy.members` to keep it.",
    )


def _doubted(column: str, labels: Sequence[str]) -> Notice:
    return Notice(
        "possible_total",
        f"In column {quoted(column)}, {listed(labels)} may be a total of the other members, but "
        "the numbers do not prove it, so it was added to them. If it is a total, name it in "
        "`hierarchy.totals`; if not, in `hierarchy.members`.",
    )


def _add(values: Floats | Bools, group_of: Ints, count: int) -> Floats:
    """Sums of rows by group, in which NaN counts as zero."""
    rows = np.arange(len(group_of))
    summing = sparse.csr_array((np.ones(len(rows)), (group_of, rows)), shape=(count, len(rows)))
    return np.asarray(summing @ np.nan_to_num(values.astype(float)))


def _examine(
    series: Series, recipe: Recipe, at: int, parents: Sequence[int], context: Sequence[int]
) -> Iterator[tuple[Verdict, Ints]]:
    """The suspect labels of column `at`, each with the series that carry it beside siblings."""
    members = np.flatnonzero(series.is_member)
    codes = series.codes[members]
    unit_of, units = group(codes[:, [*context, at]].T, len(members))
    first = first_of(unit_of, units)
    family_of, families = group(codes[first][:, context].T, units)
    if families == units:
        return
    events = series.values["events"][members]
    own = _add(events, unit_of, units)
    hidden = _add(np.isnan(events) & (series.rows[members] != NO_ROW), unit_of, units) > 0
    known = (_add(~np.isnan(events), unit_of, units) > 0) & ~hidden
    exposure = None
    if "exposure" in series.values and not recipe.is_shared(series.columns[at]):
        exposure = _add(series.values["exposure"][members], unit_of, units)

    # A child with its parent's label is one suspect, whatever the label.
    keys = [series.labels[row] for row in members[first]]
    names = [None if parents and key[at] == key[parents[-1]] else key[at] for key in keys]
    worded = {name: name is None or sounds_like_total(name) for name in set(names)}
    vouched = set(recipe.members.get(series.columns[at], ()))
    free = np.array([key[at] not in vouched for key in keys])
    is_worded = np.array([worded[name] for name in names]) & free
    size = own.sum(axis=1)
    dominant = size >= 0.49 * np.bincount(family_of, size)[family_of]
    suspects: dict[str | None, list[int]] = {}
    for unit, name in enumerate(names):
        if free[unit]:
            suspects.setdefault(name, []).append(unit)

    by_family = np.split(np.argsort(family_of, kind="stable"), np.cumsum(np.bincount(family_of)))
    for name, its_units in suspects.items():
        if not worded[name] and dominant[its_units].mean() < 0.5:
            continue
        # Two totals of one family, such as "Total" and "All ages", are not each other's parts.
        pairs = []
        for unit in its_units:
            family = by_family[family_of[unit]]
            twin = is_worded[family] & (size[family] >= 0.99 * size[unit])
            if len(siblings := family[(family != unit) & ~twin]):
                pairs.append((unit, siblings))
        if not pairs:
            continue
        evidence = _gather(pairs, own, known, hidden, exposure)
        if verdict := _judge(evidence, worded[name]):
            yield verdict, members[np.isin(unit_of, [unit for unit, _ in pairs])]


def _gather(
    pairs: Sequence[tuple[int, Ints]],
    values: Floats,
    known: Bools,
    hidden: Bools,
    exposure: Floats | None,
) -> _Evidence:
    units = [unit for unit, _ in pairs]
    others = np.array([values[siblings].sum(axis=0) for _, siblings in pairs])
    beside = np.array([known[siblings].any(axis=0) for _, siblings in pairs])
    telling = known[units] & beside & (values[units] + others > 0)
    adds_up = None
    if exposure is not None:
        theirs = np.array([exposure[siblings].sum(axis=0) for _, siblings in pairs])
        largest = np.array([exposure[siblings].max(axis=0) for _, siblings in pairs])
        given = (exposure[units] > 0) & (theirs > 0)
        # Exposure that merely repeats is shared, though the request does not say so.
        if given.any() and not np.array_equal(exposure[units][given], largest[given]):
            adds_up = bool(np.median(np.abs(exposure[units][given] / theirs[given] - 1)) < 0.01)
    return _Evidence(
        values[units][telling],
        others[telling],
        np.array([values[siblings].max(axis=0) for _, siblings in pairs])[telling],
        np.array([(values[siblings] > 0).sum(axis=0) for _, siblings in pairs])[telling],
        ~np.array([hidden[siblings].any(axis=0) for _, siblings in pairs])[telling],
        adds_up,
    )


def _judge(evidence: _Evidence, worded: bool) -> Verdict:
    own, others, siblings = evidence.own, evidence.others, evidence.siblings
    if len(own) < MIN_PERIODS / 2:
        return None
    miss = np.abs(own - others)
    judged = evidence.complete if evidence.complete.sum() >= MIN_PERIODS else own >= 0
    several = (siblings[judged] >= 2).mean() >= 0.25
    exact = (miss <= 1e-9 * own)[judged].mean() >= 0.8
    covers = (
        own >= 0.99 * others - 0.5 * siblings
    ).mean() >= 0.95 and own.sum() >= 0.99 * others.sum()
    # Far closer than two independent counts of that size would come by chance.
    chance = np.minimum(0.2 * np.sqrt(own), 0.01 * own)
    close = exact or (miss <= chance)[judged].mean() >= 0.8
    if worded:
        never_below = (own >= others).all() and own.sum() <= 1.25 * others.sum()
        proven = (
            close
            or (covers and evidence.exposure_adds_up)
            or (never_below and np.median(siblings) >= 3)
        )
        if several and proven and (exact or evidence.exposure_adds_up is not False):
            return "total"
        return "doubtful" if covers else None
    if not several or not close:
        return None
    # Made-up and modelled series add up by design: 10, 20 and 30, or three straight lines.
    irregular = (
        len(np.unique(np.diff(own).round(6))) >= 5
        and np.std(evidence.largest_other / np.maximum(others, 1e-300)) * np.sqrt(np.median(own))
        > 0.05
    )
    strong = exact or evidence.exposure_adds_up or np.median(siblings) >= 4
    if irregular and strong and evidence.exposure_adds_up is not False:
        return "total"
    return "doubtful" if np.ptp(own) > 0 else None


def check_totals(series: Series, recipe: Recipe, warnings: list[Notice]) -> None:
    """Warn where an aggregate that was set aside is not the sum of its members."""
    member = series.is_member
    patterns = series.summed[~member]
    if not len(patterns):
        return
    # Below a total, the finer columns of its dimension say nothing.
    for dimension in recipe.dimensions:
        inside = [series.columns.index(name) for name in dimension]
        patterns[:, inside] = np.logical_or.accumulate(patterns[:, inside], axis=1)
    for role, values in series.values.items():
        if role == "exposure" and recipe.shared_exposure:
            continue
        parts = np.full(values.shape, np.nan)
        gaps = np.zeros(values.shape, bool)
        for pattern in np.unique(patterns, axis=0):
            totals = np.flatnonzero(~member)[(patterns == pattern).all(axis=1)]
            group_of, count = group(series.codes[:, ~pattern].T, len(values))
            hidden = np.isnan(values) & (series.rows != NO_ROW)
            parts[totals] = _add(values[member], group_of[member], count)[group_of[totals]]
            gaps[totals] = _add(hidden[member], group_of[member], count)[group_of[totals]] > 0
        miss = np.where(gaps, parts - values, np.abs(parts - values))
        differs = miss > 1e-6 * parts
        if differs.any():
            at, worst = np.unravel_index(np.argmax(np.where(differs, miss, 0)), miss.shape)
            periods = [
                series.timeline.label(t) for t in np.flatnonzero(differs.any(axis=0)).tolist()
            ]
            detail = (
                f"Published totals of {role} differ from the sum of their parts in "
                f"{some_of(periods, 8, ', ')}; most for {describe(series.key(int(at)))} in "
                f"{series.timeline.label(int(worst))}: {values[at, worst]:.12g} against "
                f"{parts[at, worst]:.12g}. Aggregates are computed from the parts."
            )
            warnings.append(Notice("total_differs", detail))
