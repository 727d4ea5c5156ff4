"""Words that hint at what a label or a column is. A hint never decides without the numbers."""

import re
from typing import Literal

from core.reading.periods.spellings import fold

Hint = Literal["period", "season", "events", "exposure", "derived", "code", "indicator", "key"]

_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)? ?totals?|totale|totaal|totalt|tot|insgesamt|gesamt|zusammen|summe|sum"
    r"|ensemble|overall|combined|ogolem|razem|celkem|yhteensa|i alt|nationwide)\b"
    r"|^(?:all|alle|both|tous|toutes|todos|todas|ambos|tutti|beide)\b(?!.*(?:other|rest|remain|ander|autre|otr))"
    r"|^(?:_?t|persons|people|national|btsx)$|^(?:合計|合计|総数|总计|всего|итого)"
)
_GROUP = re.compile(
    r"^(?:eu|ea|eea|efta|oecd)(?:[ _-]?\d|$)|\b(?:world|european union|euro area|oecd)\b"
    r"|\b(?:income$|countries|of which|darunter)"
)
_NAMES: dict[Hint, str] = {
    "period": "period|periode|year|yr|date|time|jahr|annee|ano|anno|jaar|datum|fecha|zeit|ds",
    "season": "month|quarter|qtr|week|monat|quartal|woche|mois|mes|trimestre|semaine|semana",
    "events": "events?|deaths?|cases|counts?|number|num|nr?|values?|y|numerator|obs|incidents"
    "|admissions|anzahl|wert|gestorbene|sterbefalle|deces|valeur|nombre|valor|defunciones",
    "exposure": "exposures?|population|popn?|denominator|risk|person ?years|pyrs?|residents|births"
    "|inhabitants|bevolkerung|einwohner|poblacion|popolazione|bevolking|labou?r force",
    "derived": "rates?|ratio|percent|percentage|pct|share|per|mean|median|average|index|se|ci"
    "|pc|rt|error|lower|upper|taux|tasa",
    "code": "code|id|fips|iso|iso3|vector|coordinate|decimals|flags?|notes?|footnotes?|update"
    "|updated",
    "indicator": "units?|uom|measures?|indicators?|indic|statistics?|variable|metric|element"
    "|characteristics|estimates|adjustment",
    "key": "age|ages|sex|gender|group|band|class|type|region|state|county|district|alter"
    "|birth|cohort",
}
_HINTS = {hint: re.compile(rf"\b(?:{words})\b") for hint, words in _NAMES.items()}


def sounds_like_total(label: str) -> bool:
    return bool(_TOTAL.search(fold(label)))


def sounds_like_group(label: str) -> bool:
    """Whether a label may overlap some of its siblings."""
    return bool(_GROUP.search(fold(label)))


def hints(name: str) -> set[Hint]:
    """What a column's name, or a title, suggests."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", name[:300].replace("%", " percent "))
    return {hint for hint, words in _HINTS.items() if words.search(fold(spaced))}
