"""Finding the column of ages, where the request names none."""

import re
from collections.abc import Collection, Sequence

from core.data.hierarchy import Hierarchy, Labels
from core.reading.ages.labels import Starts
from core.reading.ages.spellings import is_unknown, spaced, span_of, speaks_of_years
from core.reading.cells.text import fold
from core.reading.recipe import Recipe

_AGE = re.compile(
    r"(?<![a-z])(?:ages?(?:gr[a-z]*|band|cat[a-z]*|class|range)?|alter(?:s[a-z]+)?|edad(?:es)?|idades?|eta"
    r"|etari[ao]|leeftijd[a-z]*|alder[a-z]*|ika|wiek|vek|возраст)(?![a-z])|年齢|年龄"
)
# Ranges of these look like ages, and may even be called so.
_NO_AGE = re.compile(
    r"\b(?:gestation\w*|months?|weeks?|days?|hours?|minutes?|duration|since|tenure|length|service"
    r"|stay|experience|size|employees|income|score|percent\w*|speed|weight)\b"
)
_NUMBERED = re.compile(r"gr|band|cat|class|code|\bid\b")
_MOST_NUMBERED = 25


def age_columns(hierarchy: Hierarchy, starts: Starts) -> list[str]:
    """The finest columns with the best claim: by `starts`, by their name, or by their labels.

    Their labels need not all be readable.
    """
    claims = {
        column: _claim(column, hierarchy.labels_of(column), starts)
        for *_, column in hierarchy.dimensions
    }
    return [column for column, claim in claims.items() if 0 < claim == max(claims.values())]


def age_column(bottom: Sequence[Labels], recipe: Recipe) -> str | None:
    """While the tables are read: the column that is named, or else the only one that is found."""
    if recipe.age is None:
        found = age_columns(Hierarchy(recipe.dimensions, tuple(bottom)), recipe.age_starts)
    else:
        found = [it for *_, it in recipe.dimensions if recipe.age and fold(it) == fold(recipe.age)]
    return found[0] if len(found) == 1 else None


def are_codes(column: str, labels: Collection[str]) -> bool:
    """Whether the labels number the groups, as 1 to 18 do in a column `agegroup`."""
    numbers = [span.start for span in map(span_of, labels) if span and span.kind == "bare"]
    few = 0 < len(numbers) >= len(labels) - 1 and max(numbers) <= min(len(labels), _MOST_NUMBERED)
    return few and bool(_NUMBERED.search(spaced(column)))


def _claim(column: str, labels: Collection[str], starts: Starts) -> int:
    if not starts.keys().isdisjoint(labels):
        return 5 if _AGE.search(spaced(column)) else 4
    name = spaced(column)
    spans = {label: span_of(label) for label in labels if not is_unknown(label)}
    read = [span for span in spans.values() if span]
    if _NO_AGE.search(name):
        return 0
    if _AGE.search(name):
        return 3 if read and not are_codes(column, labels) else 1
    if len(read) < 2 or len(read) <= len(spans) / 2:
        return 0
    if any(span and span.kind != "bare" and speaks_of_years(it) for it, span in spans.items()):
        return 2
    lifetime = any(span.stop is None and 60 <= span.start <= 110 for span in read)
    return 2 if lifetime and len(read) >= 5 and min(span.start for span in read) == 0 else 0
