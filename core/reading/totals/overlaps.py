"""Members that may hold the events of others, though they are no sum of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtr

from core.arrays import Bools, Floats, Ints
from core.data.panel import MIN_PERIODS
from core.reading.ages.spellings import span_of
from core.reading.cells.figures import is_fractional
from core.reading.cells.table import Table, as_label, first_of, group
from core.reading.cells.text import fold
from core.reading.cells.words import hints, sex_of
from core.reading.pairing import has_no_population
from core.reading.plausible import says_who
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries
from core.reading.totals.names import REMAINDER, in_names, under_codes
from core.reading.totals.noise import is_noisy, ratio_noise
from core.reading.totals.places import Rank, rank_of
from core.reading.totals.siblings import sum_by_group

_MOST_PAIRED, _MOST_CELLS, _MOST_IN_ALL = 30, 600, 1_000_000
# How seldom separate counts may be taken for overlapping ones. A member that is only a little
# above all the others together is a suspect already, and needs less proof.
_CHANCE, _CHANCE_IF_NEAR, _NEAR = 0.001, 0.01, 0.8
# With many cells, any slight departure from chance would be significant.
_MOST_NOISE_LEFT, _LIKE_CHANCE = 0.75, 0.5
_FEW, _MANY_CELLS = 6, 30
_MOST_CODED, _MOST_COLUMNS = 2000, 30
# A whole is this many times the largest of the parts that are listed, and a part seldom is.
_TOWERS = 4


@dataclass(frozen=True, eq=False)
class Members:
    """A column's labels, from the largest down, and their events: NaN where a label has none."""

    column: str
    labels: list[str]
    # By label and period.
    events: Floats
    # By label, cell of the other dimensions, and period; of the largest cells and last periods.
    cells: Floats
    # The labels in the order of the file.
    listed: list[str]
    # Each label by itself, and by what it has in any column that says the same, such as its code.
    synonyms: list[dict[str, str]]

    @property
    def sizes(self) -> dict[str, float]:
        return dict(zip(self.labels, np.nansum(self.events, axis=1).tolist(), strict=True))

    @property
    def are_sexes_or_ages(self) -> bool:
        known = [it for it in self.labels if not has_no_population(it)]
        if len(known) == 2:
            # As in "Deaths Females" and "Deaths Males".
            shared = set(known[0].split()).intersection(known[1].split())
            own = [" ".join(word for word in it.split() if word not in shared) for it in known]
            known = own if all(sex_of(it, own) for it in own) else known
        return all(sex_of(it, known[:_FEW]) or span_of(it) for it in known)


def members_by_column(series: TableSeries, recipe: Recipe) -> Iterator[Members]:
    """But for the columns that have one label, or that the caller vouched for."""
    events, size = series.values["events"], len(series.labels)
    sizes, last = np.nansum(events, axis=1), events[:, -_MOST_CELLS:]
    first_rows = np.where(series.rows == NO_ROW, len(series.table), series.rows).min(axis=1)

    def summed(values: Floats, group_of: Ints, count: int) -> Floats:
        sums, known = (sum_by_group(it, group_of, count) for it in (values, values >= 0))
        return np.where(known > 0, sums, np.nan)

    def by_size(columns: list[int]) -> tuple[Ints, int]:
        group_of, count = group(series.codes[:, columns].T, size)
        order = np.argsort(-np.bincount(group_of, sizes), kind="stable")
        return np.argsort(order)[group_of], count

    for at, column in enumerate(series.columns):
        label_of, count = by_size([at]) if size else (first_rows, 0)
        if count < 2 or column in recipe.members:
            continue
        own = recipe.dimension_of(column)
        cell_of, cells = by_size([at for at, it in enumerate(series.columns) if it not in own])
        cells = max(1, min(cells, min(_MOST_CELLS, _MOST_IN_ALL // count) // last.shape[1]))
        used = cell_of < cells
        cube = summed(last[used], (label_of * cells + cell_of)[used], count * cells)
        labels = [series.labels[row][at] for row in first_of(label_of, count).tolist()]
        listed = [labels[it] for it in dict.fromkeys(label_of[first_rows.argsort()].tolist())]
        whole = summed(events, label_of, count)
        synonyms = [{it: it for it in labels}]
        if count <= _MOST_CODED:
            synonyms += _synonyms(series.table, first_rows, label_of, labels)
        yield Members(column, labels, whole, cube.reshape(count, cells, -1), listed, synonyms)


def _synonyms(
    table: Table, rows: Ints, label_of: Ints, labels: list[str]
) -> Iterator[dict[str, str]]:
    """`rows` has a row of each series. A column of values differs within a series."""
    rows = np.minimum(rows, len(table) - 1)
    firsts = rows[first_of(label_of, len(labels))].tolist()
    for at in range(min(len(table.names), _MOST_COLUMNS)):
        own = table.codes[rows, at]
        paired = len(np.unique(own)) == group([own, label_of], len(rows))[1] == len(labels)
        counts = hints(table.names[at]) & {"events", "exposure"}
        if paired and not counts and len(table.distinct(at)[1]) <= len(table) / MIN_PERIODS:
            yield {
                it: as_label(table.cell(row, at)) for it, row in zip(labels, firsts, strict=True)
            }


def sharing_noise(members: Members) -> tuple[str, list[str]] | None:
    """A member and those whose chance ups and downs it has too: all the others, or one."""
    labels, cells = members.labels, members.cells[:_MOST_PAIRED]
    if members.are_sexes_or_ages or is_fractional(cells):
        return None
    left, freedom, share = np.stack([ratio_noise(it, cells) for it in cells], axis=1)
    tried = np.triu(freedom >= MIN_PERIODS / 2, 1)

    def usual(at: int) -> float:
        """Of the pairs without that member. Populations, estimates and figures in hundreds are all
        steadier than chance allows, and show nothing."""
        others = np.delete(np.delete(np.where(tried, left, np.nan), at, 0), at, 1)
        level = min(1, np.median(others[others >= 0])) if (others >= 0).any() else 1
        return float(level) if level > _LIKE_CHANCE and is_noisy(cells[at, 0]) else 0

    rest = np.nansum(members.cells[1:], axis=0, keepdims=True)
    of_all, _, held = together = ratio_noise(cells[0], rest)[:, 0]
    chance = _CHANCE_IF_NEAR if held > _NEAR else _CHANCE
    whole = labels[2:] and held < 1 and _is_shared(*together, chance=chance)
    if whole and of_all < _MOST_NOISE_LEFT * usual(0):
        return labels[0], labels[1:]
    found = tried & _is_shared(left, freedom, share, chance=_CHANCE / max(tried.sum(), 1))
    # Two alone have no others to be judged by, and two equal ones among a few may be made up.
    found &= (share > _NEAR) | (freedom >= _MANY_CELLS) | (tried.sum() > 1)
    found &= (left > 0) | (len(labels) > _FEW)
    for one, other in np.argwhere(found).tolist():
        if left[one, other] < _MOST_NOISE_LEFT * usual(one):
            return labels[one], [labels[other]]
    return None


def _is_shared(left: Floats, freedom: Floats, share: Floats, *, chance: float) -> Bools:
    of_a_part = np.maximum((1 - share) / (1 + share), 1e-12)
    # A small part changes too little to be seen. Estimates in a fixed proportion have far less
    # noise left than a part has.
    like_a_part = (share > _NEAR) | (chdtr(freedom, 1.5 * left / of_a_part * freedom) > _CHANCE)
    real = like_a_part & (left >= 0.1 * of_a_part - 1e-9) & (of_a_part < _MOST_NOISE_LEFT)
    real &= freedom >= MIN_PERIODS / 2
    return real & (chdtr(freedom, left * freedom) < chance)


def wider_by_name(members: Members) -> tuple[str, list[str]] | None:
    """A member and those that it seems to hold: by their codes, their names or their indents."""
    sizes = members.sizes
    if members.are_sexes_or_ages:
        return None
    by_codes = (under_codes(it, by_digits=True) for it in members.synonyms)
    for found in (*by_codes, in_names(sizes), _indented(members.listed)):
        for label, held in found.items():
            if sum(map(sizes.__getitem__, held)) <= 1.03 * sizes[label]:
                return label, held
    return None


def _indented(labels: list[str]) -> dict[str, list[str]]:
    """For each label, the next one if that has more dots or dashes before it."""
    depths = {it: len(it) - len(it.lstrip(".- ")) for it in labels}
    return {
        a: [b]
        for a, b in pairwise(labels)
        if depths[a] < depths[b] and b[depths[b] :][:1].isalpha()
    }


def wider_as_place(members: Members) -> tuple[str, list[str]] | None:
    """A larger kind of place than the other members, which is never below their sum."""
    sizes, (largest, *others) = members.sizes, members.labels
    # Beside "Rest of Europe" or "Foreign", the labels divide a whole.
    divided = any(REMAINDER.match(it) for it in sizes) or all(map(has_no_population, others))
    if divided or members.are_sexes_or_ages:
        return None
    ranks = np.array([rank_of(it) for it in sizes])
    top = np.arange(len(sizes)) == 0
    if ranks.max() == Rank.CONTINENT:
        top = ranks == Rank.CONTINENT
        likely = (ranks == Rank.COUNTRY).sum() > (ranks == Rank.OTHER).sum()
    elif ranks[0]:
        likely = ranks[0] > ranks[1:].max()
    else:
        # What is larger than countries, and is none, is a group of them.
        among_countries = others[1:] and ranks[1:].min() == Rank.COUNTRY and len(largest) > 3
        likely = among_countries or _towers(members)
    whole, parts = (np.nansum(members.cells[it], axis=0) for it in (top, ~top))
    if likely and whole.any() and (whole >= parts)[whole > 0].mean() > 0.95:
        return members.labels[int(top.argmax())], [*np.array(members.labels)[~top].tolist()]
    return None


def _towers(members: Members) -> bool:
    """Whether a place is far the largest, and stands where a total would: first or last."""
    (largest, second, *rest), listed = members.labels, members.listed
    if len(rest) < 2 or not says_who(members.column):
        return False
    in_order = listed == sorted(listed, key=fold)
    towers = members.sizes[largest] > _TOWERS * members.sizes[second]
    return towers and largest in (listed[0], listed[-1]) and not in_order
