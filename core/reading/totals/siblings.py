"""Whether a member is the sum of all its siblings.

Dropping a true member is as wrong as counting a total twice, so a label is called a total only
when chance and design are both ruled out. A label that reads like one needs less proof.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.panel import MIN_PERIODS
from core.reading.cells.table import first_of, group
from core.reading.cells.words import sounds_like_total
from core.reading.recipe import Recipe
from core.reading.series import NO_ROW, TableSeries
from core.reading.totals.rounding import rounding_slack, rounding_step

Verdict = Literal["total", "doubtful"]
# One unit, and its siblings.
_Pair = tuple[int, Ints]


@dataclass(frozen=True)
class _Units:
    """Series summed to the column in question. Arrays are units by periods."""

    events: Floats
    known: Bools
    suppressed: Bools
    exposure: Floats | None
    step: float


@dataclass(frozen=True)
class _Evidence:
    """One label beside its siblings, in every cell where either has events."""

    own: Floats
    others: Floats
    largest_other: Floats
    complete: Bools  # no sibling is suppressed
    siblings: int  # the most that have events, in any one family
    # Whether its exposure is the sum of theirs; None where that says nothing.
    exposure_adds_up: bool | None
    step: float  # to which the events were rounded


def sum_by_group(values: Floats | Bools, group_of: Ints, count: int) -> Floats:
    """Sums by group of rows that are not negative. NaN counts as zero."""
    length = values.shape[1]
    cells = group_of[:, None] * length + np.arange(length)
    sums = np.bincount(cells.ravel(), np.fmax(values, 0).ravel(), count * length)
    return sums.astype(float).reshape(count, length)


def examine(
    series: TableSeries, recipe: Recipe, at: int, parents: Sequence[int], context: Sequence[int]
) -> list[tuple[Verdict, Ints]]:
    """The suspect labels of column `at`, each with the series that carry it beside siblings.

    Siblings are the series that agree in the `context` columns.
    """
    members = np.flatnonzero(series.is_member)
    unit_of, count = group(series.codes[members][:, [*context, at]].T, len(members))
    first = members[first_of(unit_of, count)]
    family_of, _ = group(series.codes[first][:, context].T, count)
    size = sum_by_group(series.values["events"][members], unit_of, count).sum(axis=1)
    keys = [series.labels[row] for row in first]
    vouched = set(recipe.members.get(series.columns[at], ()))
    suspects: dict[str | None, list[int]] = {}
    for unit, key in enumerate(keys):
        if key[at] not in vouched:
            # Children with their parents' labels are one suspect.
            like_parent = parents and key[at] == key[parents[-1]]
            suspects.setdefault(None if like_parent else key[at], []).append(unit)

    # A parent that is its own only child is a place such as a capital, or else a total.
    below = next((at + 1 for it in recipe.dimensions if series.columns[at] in it[:-1]), None)
    childless = {key[at] for key in keys if below and key[at] == key[below]}
    verdicts, units = [], None
    for worded, pairs in _pair_up(suspects, family_of, size, childless):
        units = units or _sum_units(series, recipe, at, members, unit_of, count)
        if verdict := _judge(_gather(pairs, units), worded):
            verdicts.append((verdict, members[np.isin(unit_of, [unit for unit, _ in pairs])]))
    return verdicts


def _pair_up(
    suspects: dict[str | None, list[int]], family_of: Ints, size: Floats, childless: set[str]
) -> Iterator[tuple[bool, list[_Pair]]]:
    """For each label that is large enough: whether it reads like a total, and its families."""
    family_size = np.bincount(family_of, size)[family_of]

    def reads_like_total(label: str | None, units: list[int]) -> bool:
        if label is None or sounds_like_total(label):
            return True
        return label in childless and 0.49 < size[units].sum() / family_size[units].sum() < 0.56

    large = {
        label: (reads_like_total(label, units), units)
        for label, units in suspects.items()
        if size[units].sum() > 0.2 * family_size[units].sum()
    }
    reads_as_total = np.zeros(len(size), bool)
    for worded, units in large.values():
        reads_as_total[units] = worded
    order, edges = np.argsort(family_of, kind="stable"), np.cumsum([0, *np.bincount(family_of)])
    for worded, units in large.values():
        if not worded and size[units].sum() < 0.45 * family_size[units].sum():
            continue
        pairs = []
        for unit in units:
            family = order[edges[family_of[unit]] : edges[family_of[unit] + 1]]
            # Two totals of one family, such as "Total" and "All ages", are not each other's parts.
            twin = reads_as_total[family] & (size[family] >= 0.99 * size[unit])
            if len(siblings := family[(family != unit) & ~twin]):
                pairs.append((unit, siblings))
        if pairs:
            yield worded, pairs


def _sum_units(
    series: TableSeries, recipe: Recipe, at: int, members: Ints, unit_of: Ints, count: int
) -> _Units:
    events = series.values["events"][members]
    suppressed = (
        sum_by_group(np.isnan(events) & (series.rows[members] != NO_ROW), unit_of, count) > 0
    )
    known = (sum_by_group(~np.isnan(events), unit_of, count) > 0) & ~suppressed
    exposure = None
    if "exposure" in series.values and not recipe.is_shared(series.columns[at]):
        exposure = sum_by_group(series.values["exposure"][members], unit_of, count)
    return _Units(
        sum_by_group(events, unit_of, count), known, suppressed, exposure, rounding_step(events)
    )


def _gather(pairs: Sequence[_Pair], units: _Units) -> _Evidence:
    chosen, families = [unit for unit, _ in pairs], [siblings for _, siblings in pairs]
    family_of = np.repeat(np.arange(len(pairs)), [len(siblings) for siblings in families])
    everyone = np.concatenate(families)

    def theirs(values: Floats | Bools) -> Floats:
        return sum_by_group(values[everyone], family_of, len(pairs))

    size = units.events.sum(axis=1)
    largest = [siblings[size[siblings].argmax()] for siblings in families]
    own, others = units.events[chosen], theirs(units.events)
    telling = units.known[chosen] & (theirs(units.known) > 0) & (own + others > 0)
    adds_up = None
    if units.exposure is not None:
        exposure, summed = units.exposure[chosen], theirs(units.exposure)
        given = (exposure > 0) & (summed > 0)
        # Exposure that merely repeats is shared, though the request does not say so.
        if given.any() and not np.array_equal(exposure[given], units.exposure[largest][given]):
            adds_up = bool((np.abs(exposure - summed) < 0.01 * summed)[given].mean() >= 0.5)
    return _Evidence(
        own[telling],
        others[telling],
        units.events[largest][telling],
        theirs(units.suppressed)[telling] == 0,
        int(np.bincount(family_of, size[everyone] > 0).max()),
        adds_up,
        units.step,
    )


def _judge(evidence: _Evidence, worded: bool) -> Verdict | None:
    own, others = evidence.own, evidence.others
    if len(own) < MIN_PERIODS / 2:
        return None
    judged = evidence.complete if evidence.complete.sum() >= MIN_PERIODS else own >= 0
    miss, size = np.abs(own - others)[judged], own[judged]
    exact = (miss <= 1e-9 * size).mean() >= 0.8
    # Far closer than two independent counts of that size would come by chance.
    allowed = np.minimum(0.2 * np.sqrt(size), 0.01 * size)
    slack = rounding_slack(evidence.step, evidence.siblings)
    if worded and abs(own.sum() - others.sum()) < 0.1 * own.sum():
        # Events that were computed from rounded rates add up no better than this.
        allowed = np.maximum(0.02 * size if evidence.exposure_adds_up else allowed, slack)
    elif evidence.step != 1:
        allowed = np.maximum(allowed, np.minimum(slack, 0.5 * np.sqrt(size)))
    close = exact or (miss <= allowed * (1 + 1e-9)).mean() >= 0.8
    if worded:
        possible = evidence.siblings >= 2 and (exact or evidence.exposure_adds_up is not False)
        # A total may hold cases that no member has, such as those of unknown sex.
        never_below = bool((own >= others).all())
        slightly_above = evidence.siblings >= 3 and own.sum() <= 1.25 * others.sum()
        if possible and (close or (never_below and (evidence.exposure_adds_up or slightly_above))):
            return "total"
        return "doubtful" if close or (own >= others).mean() >= 0.9 else None
    if evidence.siblings < 2 or np.ptp(own) == 0:
        return None
    if not close:
        # So may a total under any name, but a member is seldom just above the others every time.
        just_above = (own >= others) & (own <= 1.02 * others)
        return "doubtful" if len(own) >= MIN_PERIODS and just_above.mean() >= 0.9 else None
    real = parts_wobble(size, others[judged], evidence.largest_other[judged])
    return "total" if real and evidence.exposure_adds_up is not False else "doubtful"


def parts_wobble(total: Floats, parts: Floats, largest: Floats) -> bool:
    """Made-up series add up by design, as 10, 20 and 30 do. Real parts wobble against each other.

    `parts` is the sum of the parts, and `largest` one of them.
    """
    if len(total) < MIN_PERIODS:
        return False
    share = largest / np.where(parts > 0, parts, 1)
    wobble = np.mean(np.abs(np.diff(share, 2)) * total[1:-1])
    rounding = 1e-6 * total.mean() if (total % 1).any() else 1
    irregular = np.count_nonzero(np.diff(total, 2).round(9)) > len(total) / 2
    return bool(irregular and wobble > max(rounding, 10 * np.median(np.abs(total - parts))))
