"""Members whose labels say that they overlap others, where no exact sum proves it."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from statistics import median

from core.reading.cells.text import fold
from core.reading.cells.words import (
    sounds_like_bloc,
    sounds_like_group,
    sounds_like_part,
    sounds_like_total,
)

_CODE = re.compile(r"[A-Z][A-Z\d_.-]{0,9}(?=$|[ :])")
_ANY_CODE = re.compile(r"[A-Z\d][A-Z\d_.-]{0,11}(?=$|[ :])")
_JOINS = re.compile(r",? (?:and|or|und|oder|et|ou|y|e|en|och|og|&|\+) |, ")
_RANGE = re.compile(r"\b([A-Z]\d\d)(\.\d)?(?: ?- ?([A-Z]\d\d)(\.\d)?)?\b")
REMAINDER = re.compile(r"other|rest|remain|resid|exc|ohne|sonst|ubrig|otr|autre", re.IGNORECASE)
_MOST_RANGES = 500
_SCOPE = re.compile(
    r"\b(?:(?:in|ex)cl(?:uding)?|except|without|ohne|einschl\w*|hors|y compris)\b.*"
    r"|\b(?:metropolitan|metropolitaine|entiere|mainland|continental)\b|_tot$"
)
# ISO 3166 reserves this code, which Eurostat uses, and nothing in it says what it means.
_OTHER_SCOPES = {"FX": "metropolitan fr"}


def overlapping(sizes: Mapping[str, float]) -> set[str]:
    """Of labels and their numbers of events, those that seem to hold others, or to lie in one."""
    found = _groups(sizes) | _redrawn(sizes) | _stems(sizes) | _wider_ranges(sizes)
    return found | set(filter(sounds_like_part, sizes))


def _groups(sizes: Mapping[str, float]) -> set[str]:
    """Large members with the names of groups, unless most have such names, like income bands."""
    named = {it for it in sizes if sounds_like_group(it) or sounds_like_total(it)}
    if len(named) <= len(sizes) / 2:
        typical = median(sizes.values())
        return {it for it in named if sizes[it] > typical}
    # Unions of countries overlap each other, however many of them there are.
    blocs = set(filter(sounds_like_bloc, named))
    return blocs if len(blocs) > 1 else set()


def _redrawn(sizes: Mapping[str, float]) -> set[str]:
    """Another member's name with a wider or narrower scope, like "Metropolitan France".

    The two are nearly equal, but so are many that do not overlap, so only the name tells.
    """
    names = {label: _OTHER_SCOPES.get(label, fold(label)) for label in sizes}
    plain = {label: _without_notes(_SCOPE.sub("", name)) for label, name in names.items()}
    alike = Counter(filter(None, plain.values()))
    return {it for it, name in names.items() if _SCOPE.search(name) and alike[plain[it]] > 1}


def _without_notes(name: str) -> str:
    return name.partition("(")[0].strip(" ,-")


def _stems(sizes: Mapping[str, float]) -> set[str]:
    """Codes such as AT1 beside AT11 and AT12, if it is about as large as they are together."""
    return {
        label
        for label, held in under_codes({it: it for it in sizes}).items()
        if abs(sum(map(sizes.__getitem__, held)) - sizes[label])
        < (0.03 if held[1:] else 1e-9) * sizes[label]
    }


def under_codes(texts: Mapping[str, str], by_digits: bool = False) -> dict[str, list[str]]:
    """For each label, those whose codes go on from its own. `texts` begin with the labels' codes.

    `by_digits` is only as AT11 does from AT, or 0201 from 02 or 020000; and not as NYC does from
    NY, or R10 from R1 where there is an R9.
    """
    pattern = _ANY_CODE if by_digits else _CODE
    found = {match[0]: label for label, text in texts.items() if (match := pattern.match(text))}
    codes = {_unpadded(code) if by_digits else code: it for code, it in found.items()}
    parts = defaultdict(list)
    for code, label in codes.items():
        stems = (code[:end] for end in range(len(code) - 1, 0, -1))
        if stem := next((it for it in stems if it in codes), None):
            counted = stem[-1].isdigit() and f"{stem[:-1]}9" in codes
            # Plain numbers go on from each other by chance, as 12 does from 1.
            counted |= code.isdigit() and len(code) < len(stem) + 2
            if not by_digits or (code[len(stem)].isdigit() and not counted):
                parts[codes[stem]].append(label)
    return parts


def _unpadded(code: str) -> str:
    return re.sub(r"(?<=\d)(?:00)+$", "", code) if code.endswith("000") else code


def in_names(labels: Collection[str]) -> dict[str, list[str]]:
    """For each label, those that it names too, as "England and Wales" does, or "Any drug"."""
    folded = {fold(it): it for it in labels}
    parts = {
        label: [folded[it] for it in _JOINS.split(name) if it in folded and it != name]
        for name, label in folded.items()
    }
    first, *others = labels
    if fold(first).startswith("any "):
        parts[first] = others[:1]
    return {label: held for label, held in parts.items() if held}


def _wider_ranges(sizes: Mapping[str, float]) -> set[str]:
    """Ranges of codes, such as C00-C97 beside C33-C34."""
    ranges = {
        label: [
            (first + (low or ".0"), (last + (high or ".9")) if last else first + (low or ".9"))
            for first, low, last, high in found
        ]
        for label in sizes
        if (found := _RANGE.findall(label))
    }
    wide = [it for it in ranges if "-" in it and not REMAINDER.search(it)][:_MOST_RANGES]
    return {
        label
        for label in wide
        if any(
            own != ranges[label]
            and sizes[other] <= sizes[label]
            and all(any(a <= c and d <= b for a, b in ranges[label]) for c, d in own)
            for other, own in ranges.items()
        )
    }
