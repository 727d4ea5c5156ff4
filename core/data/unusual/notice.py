"""The warning `unusual_periods`: what was found, what was done, and the fields to add."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.arrays import Bools, Floats
from core.data.declared import cells_of, without
from core.data.history import History
from core.data.panel import MIN_PERIODS, Panel
from core.data.timeline import Timeline
from core.data.unusual.exposure import between_sound, exposure_slips
from core.data.unusual.search import Finding
from core.errors import Notice, describe, some_of
from core.messages import Message, together, worded
from core.options import Options
from core.past import Break, Past, Shock

_MOST_TOLD = 8


def unusual_notices(panel: Panel, history: History, past: Past, options: Options) -> list[Notice]:
    """`past` is what was declared."""
    if not options.repairs.masks:
        history = History.of(panel, past, options, searched=True)
    timeline, factors = panel.timeline, np.ones((0, panel.timeline.length))
    if panel.exposure is not None:
        outside_shocks = without(panel, cells_of(panel, past.shocks))
        factors = exposure_slips(outside_shocks, history.event_size, options.priors)
    slipped = (factors != 1).any(axis=0)
    # A wrong exposure shows in the rates too, where its remedy would be missed.
    findings = [it for it in history.findings if not slipped[it.episode.first]]
    if not findings and not slipped.any():
        return []
    sentences = [_sentence(it, timeline, options) for it in findings[:_MOST_TOLD]]
    if len(findings) > _MOST_TOLD:
        sentences.append(worded("phrase.further_findings"))
    keys = [it.key for it in findings]
    suggested = _suggested(findings, timeline, past)
    if slipped.any():
        mended = between_sound(factors != 1) & options.repairs.exposure_slips
        sentence, key = _slip_sentence(panel, factors, mended)
        sentences, keys = [sentence, *sentences], [key, *keys]
        # The other suggestions may lie outside a shorter span.
        suggested = _sound_span(((factors != 1) & ~mended).any(axis=0), timeline) or suggested
    key = keys[0] if all(it == keys[0] for it in keys) else {}
    return [Notice(together(sentences), key, suggested)]


def _sentence(finding: Finding, timeline: Timeline, options: Options) -> Message:
    episode = finding.episode
    first, last = timeline.label(episode.first), timeline.label(episode.last)
    if episode.kind == "step":
        entry, last = "unusual_periods.step", first
    elif episode.kind == "ended":
        entry = "unusual_periods.ended" if options.repairs.masks else "unusual_periods.learnt"
    elif episode.size < 0 and episode.last - episode.first < max(timeline.periods_a_year / 2, 1):
        entry = "unusual_periods.incomplete"
    else:
        entry = "unusual_periods.ongoing"
    when = f"In {first}" if first == last else f"From {first} to {last}"
    subject = f"the {options.measure}" + (f" of {describe(finding.key)}" if finding.key else "")
    return worded(entry, when=when, subject=subject, size=_size(episode.size))


def _size(log_ratio: float) -> str:
    times = float(np.exp(log_ratio))
    if times >= 3:
        return f"{times:,.0f} times"
    return f"{abs(times - 1):.0%} {'above' if times > 1 else 'below'}"


def _suggested(findings: list[Finding], timeline: Timeline, past: Past) -> dict[str, Any]:
    """Each field has what was declared too, so that it can take the place of the request's."""
    start, shocks, breaks = timeline.start, list(past.shocks), list(past.breaks)
    for finding in findings:
        first, last = start + finding.episode.first, start + finding.episode.last
        if finding.episode.kind == "step":
            breaks.append(Break(first, finding.key))
            continue
        more = [*shocks, Shock(first, last, finding.key)]
        taken = {period for it in more for period in range(it.first, it.last + 1)}
        if timeline.length - len(taken) >= MIN_PERIODS:
            shocks = more

    def entry(key: Mapping[str, str], **periods: int) -> dict[str, Any]:
        labels = {name: timeline.label(ordinal - start) for name, ordinal in periods.items()}
        return labels | ({"key": dict(key)} if key else {})

    fields = {}
    if len(shocks) > len(past.shocks):
        fields["shocks"] = [entry(it.key, first=it.first, last=it.last) for it in shocks]
    if len(breaks) > len(past.breaks):
        fields["breaks"] = [entry(it.key, period=it.period) for it in breaks]
    return fields


def _slip_sentence(
    panel: Panel, factors: Floats, mended: Bools
) -> tuple[Message, Mapping[str, str]]:
    slipped, level = factors != 1, panel.hierarchy.population_level
    rows, periods = (np.flatnonzero(slipped.any(axis=axis)).tolist() for axis in (1, 0))
    key = dict(zip(level.columns, level.labels[rows[0]], strict=True))
    whose = describe(key) if len(rows) == 1 else f"{len(rows):,} series, such as {describe(key)},"
    factor = factors[slipped][0]
    sentence = worded(
        "unusual_periods.slip",
        periods=some_of([panel.timeline.label(at) for at in periods], 5, ", "),
        whose=whose,
        times=float(f"{max(factor, 1 / factor):.1g}"),
        way="larger" if factor > 1 else "smaller",
        done=worded("phrase.slip_mended" if (mended == slipped).all() else "phrase.slip_left"),
    )
    return sentence, key if len(rows) == 1 else {}


def _sound_span(unsound: Bools, timeline: Timeline) -> dict[str, Any]:
    """The fields that cut the `unsound` periods off, if enough are left."""
    sound = np.flatnonzero(~unsound).tolist()
    if len(sound) < MIN_PERIODS:
        return {}
    ends = {"first_period": 0, "last_period": -1}
    return {field: timeline.label(sound[end]) for field, end in ends.items() if unsound[end]}
