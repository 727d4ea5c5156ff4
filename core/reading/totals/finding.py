"""Finding the members that are really aggregates, though nobody named them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Ints
from core.errors import Notice
from core.messages import worded
from core.reading.cells.table import first_of, group, listed, quoted
from core.reading.cells.words import sounds_like_total
from core.reading.recipe import Recipe
from core.reading.series import TableSeries
from core.reading.totals.names import overlapping
from core.reading.totals.siblings import Verdict, examine
from core.reading.totals.subtotals import find_subtotals


@dataclass(frozen=True)
class FoundTotals:
    """`series` has the `found` labels marked as summed. The `doubtful` ones are still members."""

    series: TableSeries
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


def find_totals(series: TableSeries, recipe: Recipe) -> FoundTotals:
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

    def look(
        at: int, parents: Sequence[int], context: Sequence[int], pooled: bool
    ) -> Iterator[tuple[Verdict, Ints]]:
        verdicts = examine(series, recipe, at, parents, context)
        yield from (it for it in verdicts if it[0] == "total" or not pooled)
        if not pooled and (subtotals := list(find_subtotals(series, recipe, at, parents, context))):
            yield from subtotals
            # Beside subtotals, a grand total was not the sum of its siblings.
            yield from examine(series, recipe, at, parents, context)

    # Finer columns go first, so that a parent is summed without the totals inside it. The second
    # look is for totals that are given only for the whole of the other dimensions.
    for pooled in (False, True)[: len(recipe.dimensions)]:
        for dimension in recipe.dimensions:
            outside = [at for at, name in enumerate(series.columns) if name not in dimension]
            inside = [series.columns.index(name) for name in dimension]
            for depth, at in reversed(list(enumerate(inside))):
                parents = inside[:depth]
                context = parents if pooled else [*parents, *outside]
                for verdict, rows in look(at, parents, context, pooled):
                    note(verdict, rows, at, parents)
    # A total may stand under one of the parents, as under a code or a name that it shares.
    for dimension in (it for it in recipe.dimensions if it[1:]):
        inside = [series.columns.index(name) for name in dimension]
        outside = [at for at, name in enumerate(series.columns) if name not in dimension]
        codes = series.codes[series.is_member][:, inside]
        if len(np.unique(codes[:, -1])) == group(codes.T, len(codes))[1]:
            for verdict, rows in look(inside[-1], [], outside, pooled=False):
                if verdict == "total":
                    note(verdict, rows, inside[-1], [])
    members = series.take(series.is_member)
    for at, column in enumerate(series.columns):
        # A "Total" whose rows another column has all set aside is one in its own column too.
        gone = {it[at] for it in series.labels} - {it[at] for it in members.labels}
        series.summed[:, at] |= series.has_label({column: [*filter(sounds_like_total, gone)]})
        sizes = sizes_by_label(members, at)
        suspects = (doubtful[column] | overlapping(sizes)) if sizes else set()
        doubtful[column] = suspects.intersection(sizes).difference(recipe.members.get(column, ()))
    return FoundTotals(series, found, doubtful)


def sizes_by_label(series: TableSeries, at: int) -> dict[str, float]:
    """The events of each label in column `at`."""
    label_of, count = group([series.codes[:, at]], len(series.labels))
    labels = [series.labels[row][at] for row in first_of(label_of, count).tolist()]
    sizes = np.bincount(label_of, np.nansum(series.values["events"], axis=1))
    return dict(zip(labels, sizes.tolist(), strict=True))


def _found(column: str, labels: Sequence[str]) -> Notice:
    return Notice(worded("total_found.labels", column=quoted(column), labels=listed(labels)))


def _doubted(column: str, labels: Sequence[str]) -> Notice:
    message = worded("possible_total.labels", column=quoted(column), labels=listed(labels))
    return Notice(message, suggested={"hierarchy": {"totals": {column: list(labels)}}})
