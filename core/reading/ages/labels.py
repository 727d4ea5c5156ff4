"""From the labels of a column to age groups, each read in the light of the others."""

from collections.abc import Iterable, Mapping
from itertools import combinations, pairwise

from core.data.ages import Ages
from core.messages import worded
from core.reading.ages.spellings import OLDEST, AgeSpan, is_unknown, span_of
from core.reading.cells.table import listed, quoted

Starts = Mapping[str, int | None]

# A bare last start is the open group of a whole population from these ages on.
_OPEN_GROUP, _OPEN_SINGLE_YEAR = 70, 95


class UnreadableAges(ValueError):
    """Labels that are not a set of age groups. Its argument is a `Message` that names them."""


def read_ages(column: str, labels: Iterable[str], starts: Starts | None = None) -> Ages:
    """The groups of the labels, which may not overlap. Those of unknown age are left out."""
    labels, starts = list(labels), starts or {}
    if unread := unreadable(labels, starts):
        raise UnreadableAges(worded("phrase.ages_unread", labels=listed(unread, 5)))
    ages = read_groups(column, labels, starts)
    if ages is None:
        raise UnreadableAges(worded("phrase.ages_absent"))
    if pairs := overlaps(ages):
        one, other = map(quoted, pairs[0])
        raise UnreadableAges(worded("phrase.ages_overlap", one=one, other=other))
    return ages


def unreadable(labels: Iterable[str], starts: Starts) -> list[str]:
    return [it for it in labels if it not in starts and not span_of(it) and not is_unknown(it)]


def read_groups(column: str, labels: Iterable[str], starts: Starts) -> Ages | None:
    """Of the labels that can be read, overlapping or not. `starts` overrules their words."""
    spans = {}
    for label in sorted(set(labels)):
        if (start := starts.get(label)) is not None:
            spans[label] = AgeSpan(start, None, "bare")
        elif label not in starts and (span := span_of(label)):
            spans[label] = span
    if not spans:
        return None
    spans = _run_on(_share_edges(_settle_ends(spans)))
    order = sorted(spans, key=lambda it: (spans[it].start, spans[it].stop or float("inf")))
    return Ages(
        column=column,
        labels=tuple(order),
        starts=tuple(spans[label].start for label in order),
        stops=tuple(spans[label].stop for label in order),
    )


def overlaps(ages: Ages) -> list[tuple[str, str]]:
    """The pairs of labels that have a year of age in common."""
    groups = zip(ages.labels, ages.starts, ages.stops, strict=True)
    return [
        (first, second)
        for (first, _, stop), (second, start, _) in combinations(groups, 2)
        if stop is None or start < stop
    ]


def _settle_ends(spans: dict[str, AgeSpan]) -> dict[str, AgeSpan]:
    """`12-` before 13 is 12 and under, `5-` between `0-` and `10-` is a start, and `85-` after
    `80-84` is open. An "open class" starts where the last closed one ends."""
    starts = sorted({span.start for span in spans.values()})
    dashed = [span.start for span in spans.values() if span.kind == "dash"]
    settled = {}
    for label, span in spans.items():
        if span.kind == "rest":
            closed = (it.stop for it in spans.values() if it.stop)
            settled[label] = AgeSpan(max(closed, default=0), None)
        elif span.kind == "dash" and len(dashed) == len(starts) > 2 and span.start < starts[-1]:
            settled[label] = AgeSpan(span.start, starts[starts.index(span.start) + 1])
        elif span.kind == "dash" and span.start == starts[0] and span.start + 1 in starts:
            settled[label] = AgeSpan(0, span.start + 1)
    return spans | settled


def _share_edges(spans: dict[str, AgeSpan]) -> dict[str, AgeSpan]:
    """`0-5` ends before 5 if every range ends where another starts, and `0-1` does beside `1-4`.

    `Over 84` starts at 85 beside `80-84`, and `Over 85` at 85.
    """
    # A single year beside a range that holds it is an overlap, and no shared edge.
    starts = {span.start for span in spans.values() if span.kind != "bare" or span.start == 1}
    ranges = {label: span for label, span in spans.items() if span.kind == "range"}
    ends = {label: (span.stop or 0) - 1 for label, span in ranges.items()}
    inner = [label for label in ranges if ranges[label].start < max(starts, default=0)]
    shared = [
        label for label in inner if ranges[label].start < ends[label] and ends[label] in starts
    ]
    over = {span.start for span in spans.values() if span.kind == "over"}
    if shared == inner and any(ends[label] not in over for label in inner):
        shared = [label for label in ranges if ranges[label].start < ends[label]]
    else:
        shared = [label for label in shared if ends[label] == 1]
    spans = spans | {label: AgeSpan(ranges[label].start, ends[label]) for label in shared}
    stops = {span.stop for span in spans.values()}
    return {
        label: AgeSpan(span.start + 1, None)
        if span.kind == "over" and span.start + 1 in stops
        else span
        for label, span in spans.items()
    }


def _run_on(spans: dict[str, AgeSpan]) -> dict[str, AgeSpan]:
    """A bare start runs to the next. The last is open, or as wide as the one before it.

    A number that a range holds is no start, but a single year.
    """
    held = {
        year
        for span in spans.values()
        if span.kind != "bare"
        for year in range(span.start, span.stop or OLDEST + 1)
    }
    starts = sorted({span.start for span in spans.values()})
    following: dict[int, int | None] = dict(pairwise(starts))
    last = starts[-1]
    width = last - starts[-2] if len(starts) > 1 else 1
    is_open = starts[0] == 0 and last >= (_OPEN_GROUP if width > 1 else _OPEN_SINGLE_YEAR)
    following[last] = None if is_open else last + width
    return {
        label: AgeSpan(span.start, following[span.start])
        if span.kind == "bare" and (span.start not in held if span.stop else span.start < last)
        else span
        for label, span in spans.items()
    }
