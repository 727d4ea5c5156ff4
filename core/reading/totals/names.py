"""Members whose labels say that they overlap others, where no exact sum proves it."""

import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import median

from core.reading.cells.text import fold
from core.reading.cells.words import (
    sounds_like_bloc,
    sounds_like_group,
    sounds_like_part,
    sounds_like_total,
)

_CODE = re.compile(r"[A-Z][A-Z\d_.]{0,9}(?=$|[ :])")
_RANGE = re.compile(r"\b([A-Z]\d\d)(\.\d)?(?: ?- ?([A-Z]\d\d)(\.\d)?)?\b")
_REMAINDER = re.compile(r"other|rest|remain|resid|exc|ohne|sonst|ubrig|otr|autre", re.IGNORECASE)
_MOST_RANGES = 500
_SCOPE = re.compile(
    r"\b(?:(?:in|ex)cl(?:uding)?|except|without|ohne|einschl\w*|hors|y compris)\b.*"
    r"|\b(?:metropolitan|metropolitaine|mainland|continental)\b|_tot$"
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
    plain = {_without_notes(it) for it in names.values() if not _SCOPE.search(it)} - {""}
    return {
        label
        for label, name in names.items()
        if _SCOPE.search(name) and _without_notes(_SCOPE.sub("", name)) in plain
    }


def _without_notes(name: str) -> str:
    return name.partition("(")[0].strip(" ,-")


def _stems(sizes: Mapping[str, float]) -> set[str]:
    """Codes such as AT1 beside AT11 and AT12, if it is about as large as they are together."""
    codes = {match[0]: label for label in sizes if (match := _CODE.match(label))}
    parts = defaultdict(list)
    for code, label in codes.items():
        stems = (code[:end] for end in range(len(code) - 1, 0, -1))
        if stem := next((it for it in stems if it in codes), None):
            parts[codes[stem]].append(sizes[label])
    return {
        label
        for label, held in parts.items()
        if abs(sum(held) - sizes[label]) < (0.03 if len(held) > 1 else 1e-9) * sizes[label]
    }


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
    wide = [it for it in ranges if "-" in it and not _REMAINDER.search(it)][:_MOST_RANGES]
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
