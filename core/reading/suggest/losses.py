"""The one rule for what a suggestion leaves out: unless the numbers prove that other rows hold
those events, it is a doubt."""

from collections.abc import Iterator, Mapping, Set

import numpy as np

from core.messages import worded
from core.reading.ages.unknown import unplaced
from core.reading.cells.table import any_in_row, listed, quoted
from core.reading.cells.words import names_causes, sex_of, sounds_like_part, sounds_like_total
from core.reading.ledger import CLOSE
from core.reading.pairing import Mismatch, has_no_population, mismatches, remedy
from core.reading.recipe import Recipe
from core.reading.series import TableSeries
from core.reading.suggest.doubts import NAMED, Doubt
from core.reading.totals.proof import SetAside, set_aside

# A label with no exposure and fewer of the events than this may be a place with no population.
_MINOR = 0.05


def unproved_totals(
    series: TableSeries, recipe: Recipe, proved: Mapping[str, Set[str]]
) -> Iterator[Doubt]:
    """Of the labels that are set aside. The `proved` ones are known to be sums of some members."""
    found = [it for it in set_aside(series, recipe) if it.label]
    for column in series.columns:
        own = [it for it in found if it.column == column]
        if any(it.is_whole for it in own):
            continue  # The members make up a total, so they hold every event once.
        at = series.columns.index(column)
        lone = len({it[at] for it in series.take(series.is_member).labels}) == 1 == len(own)
        if lone and any(map(names_causes, (column, own[0].label))):
            continue  # One cause beside all causes: the result is of that one, and has its name.
        larger = [it for it in own if _unheld(it) > CLOSE * it.events]
        for it in larger[:1]:
            about = {"column": quoted(column), "label": quoted(it.label), "events": _unheld(it)}
            yield Doubt(worded("doubtful_guess.larger_total", **about), (NAMED, "hierarchy.totals"))
        named = [
            it
            for it in own
            if it.events
            and it not in larger
            and not (it.label in proved[column] or sounds_like_part(it.label))
        ]
        if named:
            labels, events = listed([it.label for it in named], 8), sum(it.events for it in named)
            message = worded(
                "doubtful_guess.by_name", column=quoted(column), labels=labels, events=events
            )
            yield Doubt(message, (NAMED, "hierarchy.totals", "hierarchy.members"))


def _unheld(label: SetAside) -> float:
    """Its events that no member has. Only a total by name is sure to be of all of them."""
    return max(label.alone, label.above * sounds_like_total(label.label))


def unmatched(members: TableSeries, recipe: Recipe) -> list[Mismatch]:
    if "exposure" not in members.values:
        return []
    lacking = ~any_in_row(members.values["exposure"] > 0) & ~unplaced(members, recipe)
    return [*mismatches(members, lacking)]


def of_pairs(found: list[Mismatch], recipe: Recipe) -> Iterator[Doubt]:
    for it in (it for it in found if it.pairs):
        message = worded("doubtful_guess.pairs", lists=it.lists, rename=remedy(found, recipe))
        settled_by = ("hierarchy.rename", "hierarchy.merge", f"filter.{it.column}")
        # There is one way to pair the sexes.
        sure = all(sex_of(a, it.theirs) and sex_of(b, it.ours) for a, b in it.pairs.items())
        yield Doubt(message, (*settled_by, *[NAMED] * sure))


def without_empty_labels(
    members: TableSeries, recipe: Recipe
) -> tuple[dict[str, list[str]], list[Doubt]]:
    """A filter against labels, such as "Abroad", that have nothing to forecast from."""
    usable = any_in_row(members.values["events"] >= 0) | (recipe.missing != "estimate")
    if "exposure" in members.values:
        usable &= any_in_row(members.values["exposure"] > 0)
        usable |= unplaced(members, recipe)
    sizes = np.nansum(members.values["events"], axis=1)
    apart = {it.column: it for it in unmatched(members, recipe)}
    kept, doubts = {}, []
    for at, column in enumerate(members.columns):
        good = {labels[at] for labels, fit in zip(members.labels, usable, strict=True) if fit}
        if not good or not (bad := sorted({it[at] for it in members.labels} - good)):
            continue
        # Ages that were added up have labels that the file lacks.
        own = set(members.table.labels(members.table.find(column) or 0)[1]) - {"", *bad}
        kept[column] = sorted(own if column in members.regrouped else good)
        if events := float(sizes[members.has_label({column: bad})].sum()):
            lists = apart[column].lists if column in apart else ""
            message = worded(
                "doubtful_guess.no_exposure",
                column=quoted(column),
                labels=listed(bad),
                events=events,
                lists=lists,
            )
            other_spelling = column in apart and apart[column].theirs
            meant = all(map(has_no_population, bad)) or (
                not other_spelling and events < _MINOR * sizes.sum()
            )
            doubts.append(
                Doubt(message, (f"filter.{column}", "hierarchy.merge", *[NAMED] * bool(meant)))
            )
    return kept, doubts
