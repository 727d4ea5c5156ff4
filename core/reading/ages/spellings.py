"""What one label says about age, in the spellings of statistical agencies."""

import re
from typing import Literal, NamedTuple

from core.reading.cells.text import fold

OLDEST = 150

# What a wrong encoding leaves of the accented letter in Jährige, años or über.
_LOST = "\ufffd"

_YEARS = (
    "y|yr|yrs|years?|ages?|aged|anos?|ans?|anni|anno|anys?|jahren?|jahr|jahrig(?:en?)?|jarigen?"
    "|jaar|ar|aar|lata?|let|rokov|vuotta|лет|года?|歳|才|岁|歲|세"
)
_FILLER = (
    "olds?|of|and|or|than|from|de|des|del|di|da|van|von|als|dan|que|e|et|ou|o|u|und|oder|en|och|og"
    "|eller|i|и|ed"
)
# Each word or sign becomes one character of a pattern, in which `#` is a number.
_SIGNS = {
    "≤": "<=|≤|le|up to|upto|hasta|ate|fino a|以下|이하",
    "<": "<|lt|under|unter|below|less|younger|junger|menos|menore?s?|moins|meno|jonger|未満|미만",
    "+": r"\+|>=|≥|ge|plus|inf|infinity|up|upwards?|older|mais|mas|mehr|alter|alteren?|ouder|meer"
    "|piu|oltre|mer|daruber|derover|wiecej|старше|以上|이상",
    ">": ">|gt|over|above|more|uber|mayore?s?",
    "-": "-|~|〜|to|t|a|al|aos|bis|tot|till|til|through|thru",
    "[": r"\[",
    ")": r"\)",
}
_TOKEN = re.compile(r"\d+|up to\b|fino a\b|[<>]=|以[上下]|未満|[歳才岁歲]|[^\W\d_]+|[^\s_]")
_MEANINGS = [(sign, re.compile(fold(words))) for sign, words in _SIGNS.items()]
_NOTHING = re.compile(fold(rf"{_YEARS}|{_FILLER}|[(\],:.&]"))
# The hyphens of "5-year-olds" and of "5- bis 9-Jährige" only join words, unlike that of "85-".
_JOINING = re.compile(rf"-(?=(?=[a-z])(?:{_YEARS}|olds?)\b| (?:bis|to|tot)\b)")
_UNKNOWN = re.compile(
    r"\b(?:unknown|unk|unstated|unspecified|undetermined|missing|unbekannt\w*|inconnue?"
    r"|not (?:stated|known|specified|reported|recorded|available)|ohne angabe|desconocid[ao]"
    r"|desconhecid[ao]|ignorad[ao]|ignot[ao]"
    r"|no consta|no especificad[ao]|non (?:declare|indicat)\w*"
    r"|onbekend|okand|ukjent|uoplyst|tuntematon)\b|^(?:n[./]?[aks]\.?|u|\?)$|不詳"
)


class AgeSpan(NamedTuple):
    start: int
    stop: int | None
    """The year of age after the last; None for an open group."""
    kind: Literal["exact", "bare", "range", "over", "dash", "rest"] = "exact"
    """What only other labels can settle: a `bare` start, a `range` a-b, `over` a number, a number
    with a `dash` after it, or the `rest` of the ages."""


def span_of(label: str) -> AgeSpan | None:
    """None for a label that is no age."""
    if _LOST in label:
        return next(filter(None, (span_of(label.replace(_LOST, it)) for it in "anu")), None)
    text = spaced(label)
    if text in ("infant", "infants"):
        return AgeSpan(0, 1)
    if re.fullmatch(r"(?:y )?open(?:.ended)?(?: age)?(?: class| group| interval)?", text):
        return AgeSpan(OLDEST, None, "rest")
    tokens = _TOKEN.findall(_JOINING.sub(" ", re.sub(r"(?<=\d)\.0+\b", "", text)))
    numbers = [int(token[:9]) for token in tokens if token.isdecimal()]
    if not numbers or max(numbers) > OLDEST or re.search(r"\d\.0*[1-9]", text):
        return None
    first, last = numbers[0], numbers[-1]
    span = None
    match "".join(map(_sign, tokens)).removesuffix(")" if "[" not in tokens else ""):
        case "#":
            span = AgeSpan(first, first + 1, "bare")
        case "#-#" | "##" | "[##" if "(" not in tokens[:1] or "]" not in tokens:
            span = AgeSpan(first, last + 1, "range")
        case "#-<#" | "#<#" | "[##)" | "[#-#)" | "+#<#":
            span = AgeSpan(first, last)
        case "<#":
            span = AgeSpan(0, first)
        case "#<" if tokens[-1] in ("未満", fold("미만")):
            span = AgeSpan(0, first)
        case "≤#" | "#≤" | "#<" | "-#":
            span = AgeSpan(0, first + 1, "range")
        case "#-":
            span = AgeSpan(first, None, "dash")
        case "#+" | "+#" | "#>" | "#-+" | "#->" | "[#+)" | "[#+":
            span = AgeSpan(first, None)
        case ">#":
            span = AgeSpan(first, None, "over")
    return span if span and (span.stop is None or span.start < span.stop) else None


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.search(spaced(label)))


def speaks_of_years(label: str) -> bool:
    return any(re.fullmatch(fold(_YEARS), token) for token in _TOKEN.findall(spaced(label)))


def spaced(label: str) -> str:
    """Folded, with the words of `90AndOver` or `age_group` apart."""
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label[:100]))


def _sign(token: str) -> str:
    if token.isdecimal():
        return "#"
    if _NOTHING.fullmatch(token):
        return ""
    return next((sign for sign, words in _MEANINGS if words.fullmatch(token)), "?")
