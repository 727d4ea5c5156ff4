"""Reading several labels of a column as one member."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import group_sums, ratio
from core.data.gaps import outside
from core.data.panel import Panel
from core.data.regressors import compact
from core.options import Missing


def regroup(
    panel: Panel,
    column: str,
    member_of: Mapping[str, str],
    missing: Missing = "estimate",
    suppressed_max: float | None = None,
) -> Panel:
    """The panel with labels of `column` renamed by `member_of`, and equal series added up.

    Other columns keep their labels, so parts under different parents stay apart. A part adds
    nothing before its first value or after its last. A gap in a part is a gap in the member,
    unless the request says what it holds: nothing, or half of `suppressed_max`. The new hierarchy
    has no `ages`.
    """
    old, at = panel.hierarchy, panel.hierarchy.columns.index(column)
    renamed = [(*it[:at], member_of.get(it[at], it[at]), *it[at + 1 :]) for it in old.bottom]
    number = {labels: row for row, labels in enumerate(sorted(set(renamed)))}
    new = replace(old, bottom=tuple(number), ages=None)
    member = np.array([number[labels] for labels in renamed])
    population = np.empty(len(old.population_level.labels), np.int64)
    population[old.population_of] = new.population_of[member]

    def add_exposure(exposure: Floats) -> Floats:
        given = old.per_population(exposure)
        return _add(given, outside(given > 0), population)[new.population_of]

    def average(values: Floats) -> Floats:
        """Of a regressor, by the parts' events."""
        if len(values) == 1:
            return values
        weights = (np.nansum(panel.events, axis=1, keepdims=True) + 1e-9) * ~np.isnan(values)
        # From the highest, so that parts which agree keep their value to the bit.
        highest = np.full((len(number), values.shape[1]), np.nan)
        np.fmax.at(highest, member, values)
        below = group_sums(weights * np.nan_to_num(highest[member] - values), member)
        return compact(highest - ratio(below, group_sums(weights, member)))

    events, gone = panel.events, outside(~np.isnan(panel.events))
    if panel.exposure is not None:
        # One population goes on while its causes come and go, so it says nothing of their lives.
        if column in old.population_columns:
            gone &= outside(panel.exposure > 0)
        gone |= panel.exposure == 0
    if missing == "zero":
        gone = np.ones_like(gone)
    elif suppressed_max is not None:
        # Left open, the gap would be taken for a suppressed value of the whole member.
        in_company = group_sums(np.where(gone, 0.0, 1.0), member)[member] > 1
        events = np.where(np.isnan(events) & ~gone & in_company, suppressed_max / 2, events)
    future = panel.future_exposure
    return replace(
        panel,
        hierarchy=new,
        reports=panel.reports and panel.reports.regrouped(member),
        events=_add(events, gone, member),
        exposure=None if panel.exposure is None else add_exposure(panel.exposure),
        future_exposure=None if future is None else add_exposure(future),
        scenario_exposure={at: add_exposure(it) for at, it in panel.scenario_exposure.items()},
        regressors=panel.regressors and panel.regressors.changed(average),
    )


def _add(values: Floats, gone: Bools, group: Ints) -> Floats:
    """Sums in which a blank counts as 0 where its part is `gone`, if another part has a value."""
    blank = np.isnan(values)
    sums = group_sums(np.where(blank & gone, 0.0, values), group)
    return np.where(group_sums(1.0 * ~blank, group) > 0, sums, np.nan)
