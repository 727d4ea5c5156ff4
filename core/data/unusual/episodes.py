"""The unusual stretches of one series: where each starts, and whether it ends."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.data.timeline import Timeline
from core.data.unusual.course import Course, close_step
from core.priors.unusual import UnusualPriors

EpisodeKind = Literal["ended", "ongoing", "step"]

_MOST_EPISODES = 30


@dataclass(frozen=True, kw_only=True)
class Episode:
    """`first` and `last` are positions; `size` is the mean log ratio to the ordinary course."""

    kind: EpisodeKind
    first: int
    last: int
    size: float


def episodes(course: Course, row: int, timeline: Timeline) -> list[Episode]:
    """In the order of time. Each is judged with the earlier ones taken out."""
    own = replace(course, values=course.values.copy())
    found: list[Episode] = []
    start = 0
    for _ in range(_MOST_EPISODES):
        [unusual], [errors] = own.strays(slice(row, row + 1))
        if not unusual[start:].any():
            break
        onset = start + int(unusual[start:].argmax())
        if _is_return(own.values[row, : onset + 1], errors[onset], course.lead):
            start = onset + 1
            continue
        found.append(_follow(own, row, onset, errors[onset], start, timeline.periods_a_year))
        take_out(own.values[row], found[-1], course.lead)
        start = found[-1].last + 1
    return _without_habits(_joined(found, timeline), timeline, course.priors)


def take_out(values: Floats, episode: Episode, lead: int) -> None:
    """Make one row look as if the episode had not been."""
    if episode.kind == "step":
        close_step(values, episode.first, lead)
    else:
        values[episode.first : episode.last + 1] = np.nan


def _is_return(values: Floats, error: float, lead: int) -> bool:
    """Whether the last value only goes back to where the series was before an ordinary peak."""
    known = values[~np.isnan(values)]
    return bool((known[-1] - np.median(known[-1 - 5 * lead : -1])) / error < 0.5)


def _follow(
    course: Course, row: int, onset: int, error: float, start: int, periods_a_year: float
) -> Episode:
    """It ends when the series is two thirds back, or halfway and in its earlier course's range."""
    sign, lead = np.sign(error), course.lead
    known = np.flatnonzero(~np.isnan(course.values[row]))
    away = sign * (course.values[row, known] - course.values[row, onset] + error)
    at = first = int(np.searchsorted(known, onset))
    while first > at - lead + 1 and known[first - 1] >= start:
        if away[first - 1] < min(2 * course.spread[row], away[at] / 2):
            break
        first -= 1
    since, away = known[first:] - known[first] + 1.0, away[first:]
    so_far = np.cumsum(away) / np.arange(1, len(away) + 1)
    wander = 2 * course.spread_after(row, since + 1)[:-1]
    near = np.clip(wander, so_far[:-1] / 3, np.abs(so_far[:-1]) / 2)
    coming = np.convolve(np.pad(away, (0, lead - 1), "edge"), np.ones(lead) / lead, "valid")
    back = np.maximum(away, coming)[1:] < near
    # Given time, the ordinary course would catch up with a step too.
    back &= (wander < so_far[:-1]) & (since[:-1] <= course.priors.longest_shock * periods_a_year)
    # A lull between two waves is no end: the time after, as long as the shock, must be calm.
    lengths, sums = np.arange(1, len(away)), np.cumsum(away)
    stops = np.minimum(2 * lengths, len(away))
    back &= (sums[stops - 1] - sums[:-1]) / (stops - lengths) < so_far[:-1] / 2
    back[: at - first] = False
    begins = int(known[first])
    if back.any():
        end = int(back.argmax())
        last = int(known[first + end])
        return Episode(kind="ended", first=begins, last=last, size=sign * so_far[end])
    if first == 1:
        # One period is no level: it is the first that was unusual.
        return Episode(kind="ended", first=int(known[0]), last=int(known[0]), size=-error)
    if since[-1] <= course.priors.longest_ongoing * periods_a_year:
        return Episode(kind="ongoing", first=begins, last=int(known[-1]), size=sign * so_far[-1])
    return Episode(kind="step", first=begins, last=begins, size=sign * away[: 2 * lead].mean())


def _joined(found: list[Episode], timeline: Timeline) -> list[Episode]:
    """Waves less than half a year apart are one shock."""
    apart = 1 + (timeline.season_length // 2)
    joined: list[Episode] = []
    for episode in found:
        if (
            joined
            and (earlier := joined[-1]).kind == episode.kind == "ended"
            and earlier.size * episode.size > 0
            and episode.first - earlier.last <= apart
        ):
            total = sum(it.size * (it.last - it.first + 1) for it in (earlier, episode))
            size = total / (episode.last - earlier.first + 1)
            joined[-1] = replace(earlier, last=episode.last, size=size)
        else:
            joined.append(episode)
    return joined


def _without_habits(
    found: list[Episode], timeline: Timeline, priors: UnusualPriors
) -> list[Episode]:
    """Outbreaks and holidays that keep coming will come again, so the intervals must hold them."""
    years = timeline.length / timeline.periods_a_year
    fewest = max(priors.habit_shocks, years / priors.habit_years)

    def is_habit(episode: Episode) -> bool:
        alike = sum(it.kind != "step" and it.size / episode.size > 0.5 for it in found)
        return episode.kind == "ended" and alike >= fewest

    return [episode for episode in found if not is_habit(episode)]
