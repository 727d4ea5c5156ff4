"""Columns whose labels are different measures, of which only one can be forecast."""

import re
from collections.abc import Sequence

import numpy as np

from core.reading.cells.figures import figures, is_fractional
from core.reading.cells.table import Table, listed, quoted
from core.reading.cells.words import hints, sounds_derived, sounds_like_total
from core.reading.periods.spellings import fold
from core.reading.suggest.doubts import Doubt
from core.reading.suggest.profile import Profile

_MOST_MEASURES = 100
_COUNTED = re.compile(
    r"(?:total |number of |live |mid.year )?(?:(population|exposure|bevolkerung|poblacion)"
    r"|(births|lebendgeborene|nacimientos|naissances)|(deaths|gestorbene|defunciones|deces)"
    r"|(cases|incidence)|(prevalence)|(marriages)|(divorces)|(admissions))(?: \(.*| on .*| at .*)?"
)


def pick_measures(
    table: Table, columns: Sequence[Profile], keys: Sequence[Profile], values: int
) -> tuple[dict[str, str], list[Doubt]]:
    """For each such column, the label that is most likely a count of events."""
    picked, doubts = {}, []
    suspects = [it for it in columns if it.distinct <= _MOST_MEASURES and not it.numeric]
    # The finest first: a measure mostly settles its unit.
    for column in sorted(suspects, key=lambda it: -it.distinct):
        of_row, labels = table.labels(column.index)
        declared = column.name in table.declared.measures
        named = "indicator" in column.hints
        nouns = {it.lastindex for label in labels if (it := _COUNTED.fullmatch(fold(label)))}
        worded = [it for it in labels if sounds_derived(it) or (named and "derived" in hints(it))]
        people = [at for at, it in enumerate(labels) if "exposure" in hints(it) and len(labels) < 7]
        if len(labels) < 2 or not (declared or named or worded or people or len(nouns) > 1):
            continue
        numbers = figures(table, values)
        fractional = {it for at, it in enumerate(labels) if is_fractional(numbers[of_row == at])}
        kinds = any(hints(it) & {"events", "exposure"} for it in labels) and len(labels) <= 20
        if named and column in keys:
            mixed = bool(worded or kinds or 0 < len(fractional) < len(labels))
        else:
            # A cause of death may be called "heart rate", but then its numbers are like the rest.
            unlike = len(worded) == len(labels) or len(fractional) < len(labels)
            mixed = unlike and not fractional.isdisjoint(worded)
        # A population dwarfs its events.
        sizes = np.bincount(of_row, np.nan_to_num(numbers))
        counted = any("events" in hints(it) for it in labels)
        dwarfs = counted and sizes[people].sum() > 0.9 * sizes.sum() and len(people) < len(labels)
        if not (declared or mixed or ((len(nouns) > 1 or dwarfs) and column in keys)):
            continue
        merits = {it: _merit(it, it in worded, it in fractional) for it in labels if it}
        best = max(merits, key=merits.__getitem__)
        picked[column.name] = best
        table = table.take(of_row == labels.index(best))
        if len(equals := [it for it in merits if merits[it] == merits[best]]) > 1:
            detail = (
                f"The column {quoted(column.name)} holds different measures, and {quoted(best)} "
                f"was picked from {listed(equals, 8)}. Choose one with `filter`."
            )
            doubts.append(Doubt(detail, (f"filter.{column.name}",)))
    return picked, doubts


def _merit(label: str, derived: bool, fractional: bool) -> tuple[bool, ...]:
    found = hints(label)
    rate = bool(re.search(r"\b(?:rate|tasa|taux)\b", fold(label)))
    counted = "events" in found and not derived
    return not derived, counted, not fractional, rate, sounds_like_total(label)
