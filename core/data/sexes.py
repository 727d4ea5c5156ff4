"""Recognising the column of the sexes."""

import re
from collections.abc import Iterable

_NAME = re.compile(
    r"(?<![^\W_])(sex|sexe|sexo|sesso|gender|geschlecht|geslacht|kön|kon|køn|kjønn|kjonn|kyn"
    r"|sukupuoli|płeć|pohlaví)(?![^\W_])"
)
_MALE = {"m", "male", "males", "man", "men", "boys", "h", "hommes", "hombres", "männlich", "män"}
_FEMALE = {
    *("f", "female", "females", "woman", "women", "girls"),
    *("w", "k", "femmes", "mujeres", "weiblich", "kvinnor"),
}


def are_sexes(column: str, labels: Iterable[str]) -> bool:
    """By its name, or by two or three labels of which one is for each sex."""
    own = {label.casefold() for label in labels}
    by_labels = len(own) <= 3 and bool(own & _MALE) and bool(own & _FEMALE)
    return by_labels or bool(_NAME.search(column.casefold()))


def female_among(labels: Iterable[str]) -> str | None:
    """The label of the women, if just one of them is known as that."""
    found = [label for label in labels if label.casefold() in _FEMALE]
    return found[0] if len(found) == 1 else None
