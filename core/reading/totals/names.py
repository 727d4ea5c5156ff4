"""Members whose labels say that they overlap others, where no exact sum proves it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from statistics import median

from core.reading.cells.text import fold
from core.reading.cells.words import (
    sounds_like_bloc,
    sounds_like_group,
    sounds_like_part,
    sounds_like_total,
)

_CODE = re.compile(r"[A-Z][A-Z\d_.-]{0,9}(?=$|[ :])")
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
        for label, held in under_codes(sizes).items()
        if abs(sum(map(sizes.__getitem__, held)) - sizes[label])
        < (0.03 if held[1:] else 1e-9) * sizes[label]
    }


def under_codes(labels: Iterable[str], by_digits: bool = False) -> dict[str, list[str]]:
    """For each label, those whose codes go on from its own; `by_digits`, only as AT11 does from
    AT, and not as NYC does from NY, or R10 from R1 where there is an R9."""
    codes = {match[0]: label for label in labels if (match := _CODE.match(label))}
    parts = defaultdict(list)
    for code, label in codes.items():
        stems = (code[:end] for end in range(len(code) - 1, 0, -1))
        if stem := next((it for it in stems if it in codes), None):
            counted = stem[-1].isdigit() and f"{stem[:-1]}9" in codes
            if not by_digits or (code[len(stem)].isdigit() and not counted):
                parts[codes[stem]].append(label)
    return parts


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
