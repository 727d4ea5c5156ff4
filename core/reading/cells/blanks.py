"""Key cells that are blank because a label is written once, above the rows that repeat it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from core.errors import Notice
from core.messages import worded
from core.reading.cells.table import BLANK, Codes, Table, group, listed, quoted
from core.reading.cells.words import sounds_like_total

# Every subset of them may be tried.
_MOST_CANDIDATES = 6


def fill_down(
    table: Table,
    columns: Sequence[int],
    warnings: list[Notice],
    nested: Sequence[tuple[int, int]] = (),
) -> Table:
    """Repeat labels downwards in those of the key `columns` where the layout calls for it.

    A blank may also mark a total. Filling that in would give one cell two rows, which is how the
    two are told apart. `nested` are pairs of a parent's column and its child's.
    """
    keys = table.codes[:, columns]
    if not table.is_file or keys.all():
        return table
    written = [at for at, column in enumerate(columns) if not _is_header(table, column)]
    labelled = keys[:, written].any(axis=1)
    meant = {child for parent, child in nested if _has_childless(table, parent, child)}
    meant |= {it for it in columns if _blank_beside_totals(table, columns, it)}
    candidates = [
        at for at in written if columns[at] not in meant and _written_once(keys, at, written)
    ][:_MOST_CANDIDATES]
    filled = {at: np.where(labelled, repeated_down(keys[:, at]), BLANK) for at in candidates}

    def with_filled(chosen: Sequence[int]) -> Codes:
        trial = keys.copy()
        for at in chosen:
            trial[:, at] = filled[at]
        return trial

    subsets = (
        subset
        for size in range(len(candidates), 0, -1)
        for subset in combinations(candidates, size)
    )
    # Where labels are that rare, duplicates are a fault of their own, and are refused later.
    mostly_blank = tuple(at for at in candidates if (keys[:, at] == BLANK).mean() > 0.5)
    chosen = next(
        (
            subset
            for subset in subsets
            if set(mostly_blank) <= set(subset) and _are_distinct(with_filled(subset))
        ),
        mostly_blank,
    )
    codes = table.codes.copy()
    codes[:, columns] = with_filled(chosen)
    if names := [table.names[columns[at]] for at in chosen if (filled[at] != keys[:, at]).any()]:
        message = worded("labels_filled_down.columns", columns=listed(names), source=table.source)
        warnings.append(Notice(message))
    return replace(table, codes=codes)


def name_only_children(
    table: Table, nested: Sequence[tuple[int, int]], period: int, warnings: list[Notice]
) -> Table:
    """A parent with no parts is no total of them: it becomes its own only child."""
    for parent, child in nested:
        parents, children = table.codes[:, parent], table.codes[:, child]
        if children.all() or not children.any():
            continue
        lone = (parents != BLANK) & (table.codes[:, period] != BLANK)
        lone &= ~np.isin(parents, parents[children != BLANK])
        of_row, labels = table.labels(parent)
        lone &= ~np.array([sounds_like_total(label) for label in labels])[of_row]
        if lone.any():
            message = worded(
                "parents_without_parts.labels",
                source=table.source,
                column=quoted(table.names[child]),
                labels=listed(table.take(lone).labels(parent)[1]),
            )
            warnings.append(Notice(message))
            codes = table.codes.copy()
            codes[lone, child] = parents[lone]
            table = replace(table, codes=codes)
    return table


def _is_header(table: Table, column: int) -> bool:
    return table.across is not None and column == len(table.names) - 2


def _has_childless(table: Table, parent: int, child: int) -> bool:
    """Whether some parent has no label beside it or under it: it must not take another's."""
    parents = repeated_down(table.codes[:, parent])
    with_children = parents[table.codes[:, child] != BLANK]
    return not np.isin(parents[parents != BLANK], with_children).all()


def _blank_beside_totals(table: Table, columns: Sequence[int], column: int) -> bool:
    """Whether its only blanks follow a label such as "Total", which says what the row is."""
    rows = table.take(table.codes[:, column] == BLANK)
    before = (rows.labels(at)[1] for at in columns if at < column)
    return len(rows) > 0 and any(all(map(sounds_like_total, labels)) for labels in before)


def _written_once(keys: Codes, at: int, written: Sequence[int]) -> bool:
    """Whether a column has blanks, and repeats a label only where a sparser column changes."""
    column = keys[:, at]
    count = np.count_nonzero(column)
    if count in (0, len(column)):
        return False
    repeats = (column[1:] == column[:-1]) & (column[1:] != BLANK)
    for other in written:
        if np.count_nonzero(keys[:, other]) < count:
            repeats &= keys[1:, other] == BLANK
    return not repeats.any()


def repeated_down(column: Codes) -> Codes:
    """Each blank takes the label above it."""
    return column[np.maximum.accumulate(np.where(column != BLANK, np.arange(len(column)), 0))]


def _are_distinct(keys: Codes) -> bool:
    whole = keys[keys.all(axis=1)]
    return group(whole.T, len(whole))[1] == len(whole)
