"""Rough processor seconds of each step. They size shards, weigh progress and enforce a limit."""

from collections import Counter
from collections.abc import Sequence

from core.data.declared import under
from core.data.hierarchy import Hierarchy
from core.data.nowcast import PATHS
from core.data.nowcast.delays import dates_held
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.futures.future import Future
from core.indicators.indicator import Formula, Indicator
from core.intervals.calibration.validation import calibrated_methods, checked_horizons
from core.intervals.controls import SpanTotal
from core.models import family_of
from core.options import ModelOptions, Options
from core.past import Past

_CALL = 5e-4
SCENARIO = 0.4
"""Of the time that paths take: to move them to another future, and take their quantiles twice."""
SPANS = 30
"""Times that a reconciliation takes with spans, whose solver projects again and again."""


def fit(model: ModelOptions, periods: int, horizon: int) -> float:
    """Of one series."""
    # A quarter has 3 months, and a year 4 quarters or more. Short fits cost more for each period.
    coarser = 1 + len(model.spans) / 3
    return coarser * (family_of(model).seconds(model) * periods + 1e-7 * horizon)


def fit_calls(model: ModelOptions, hierarchy: Hierarchy) -> float:
    """Of a fit, however few its series are. A bootstrap makes thousands."""
    by_age = hierarchy.ages is not None and family_of(model).by_schedule
    return _CALL * (20 if by_age else 4) * (1 + 1.5 * len(model.spans))


def history(panel: Panel, past: Past, periods: int) -> float:
    """Of filling the gaps at one origin, and searching for unusual periods."""
    marks = (len(past.shocks) + len(past.breaks)) * (2e-5 + 2e-9 * len(panel.events))
    return 4 * _CALL + 1e-7 * panel.hierarchy.size * periods + marks + 4e-6 * len(past.completeness)


def steps(panel: Panel, past: Past) -> float:
    """Of measuring the step at each break, in each node that it is about."""
    hierarchy, nodes = panel.hierarchy, Counter[int]()
    for step in past.breaks:
        nodes[step.period] += len(hierarchy.levels) + under(hierarchy, step.key).sum() * 2
    rows = (min(count, hierarchy.size) for count in nodes.values())
    return sum(_CALL / 3 + 2e-8 * (2 + count) * panel.timeline.length for count in rows)


def horizon(options: Options, nodes: int, periods: int, paths: int, methods: int) -> float:
    """Of reconciling and simulating one horizon."""
    per_value = 9e-8 if options.intervals.method == "joint" else 1e-8
    innovations = paths * 4e-10 * options.horizon
    each_method = 5e-7 + 2e-8 * min(periods, nodes) + paths * per_value * (1 + bool(options.fixed))
    calls = 0.1 + methods * (0.1 + 2 * bool(options.fixed) * (1 + paths / 1000))
    return nodes * (innovations + (methods + 0.5) * each_method) + _CALL * calls


def indicator(asked: Indicator, formula: Formula, options: Options, paths: int) -> float:
    """Of one horizon. Each path is added to every window that is open."""
    windows = min(asked.over, options.horizon) if isinstance(asked.over, int) else 1
    batches, thresholds = 1 + paths // 1024, len(asked.thresholds)
    calls = 1e-4 + 2e-5 * thresholds + windows * (2e-6 + 1e-7 * batches * len(options.methods))
    values = formula.cells.count * (1 + windows / 8) + 10 * formula.pairs
    values += len(formula.nodes) * (1 + thresholds / 4)
    return len(options.methods) * (batches * calls + 1e-8 * paths * values)


def tracking(asked: Indicator, formula: Formula, timeline: Timeline) -> float:
    """Of one indicator's values on a `timeline` that goes on to the last horizon."""
    spans, width = 0 if asked.over == 1 else timeline.length, 1
    if asked.over == "cumulative" or isinstance(asked.over, int):
        width = min(timeline.length, 1000 if asked.over == "cumulative" else int(asked.over))
    each = 1e-6 + formula.cells.count * (3e-8 + 1e-9 * width) + 1e-8 * formula.pairs
    return _CALL + timeline.length * each + (2e-5 if width > 1 else 2e-6) * spans


def control_totals(future: Future, nodes: int) -> float:
    """Of meeting those of single periods."""
    steps = len({step for total in future.control_totals for step in total.values})
    figures = sum(len(total.values) for total in future.control_totals)
    return steps * (4 * _CALL + 1e-6 * nodes + 1e-7 * len(future.control_totals)) + 3e-6 * figures


def assumptions(count: int, nodes: int) -> float:
    """Of meeting so many at one horizon."""
    return 8 * _CALL + (1 + count) * nodes * 3e-7 if count else 0.0


def span_totals(totals: Sequence[SpanTotal], nodes: int) -> float:
    """Of meeting them. Totals of one year share its horizons, and their matrix fills in."""
    steps = len({step for total in totals for step in total.ahead})
    return steps * (2 * _CALL + nodes * 2e-6) + 2e-5 * sum(len(total.ahead) for total in {*totals})


def history_values(formulas: Sequence[Formula], options: Options, spans: Sequence[int]) -> int:
    """The confidence intervals and the comparisons, of so many observed `spans` of each."""
    bounds = 2 * len(options.intervals.coverage)
    each = (bounds * len(formula.nodes) + 2 * (1 + bounds) * formula.pairs for formula in formulas)
    return sum(values * count for values, count in zip(each, spans, strict=True))


def histories(formulas: Sequence[Formula], options: Options, spans: Sequence[int]) -> float:
    def of_cell(formula: Formula) -> float:
        # To compare a part with its whole takes the value once more for each group.
        slopes = 3e-8 * formula.cells.shape[1] if formula.pairs else 0
        return slopes + 5e-8 * len(options.intervals.coverage)

    each = (formula.cells.count * of_cell(formula) for formula in formulas)
    of_cells = sum(seconds * count for seconds, count in zip(each, spans, strict=True))
    return of_cells + 1e-6 * history_values(formulas, options, spans)


def validation(options: Options, nodes: int, periods: int) -> float:
    methods = len(calibrated_methods(options))
    paths = options.priors.calibration.paths
    each = horizon(options, nodes, periods, paths, methods) + _CALL * (1 + methods)
    return len(checked_horizons(options)) * each


def nowcast_values(panel: Panel, past: Past, options: Options) -> tuple[int, int]:
    """The cells of the recent reports, and the periods that are nowcast."""
    if not panel.reports:
        return 0, len({it.period for it in past.completeness if it.low < it.high})
    longest = past.max_delay or panel.reports.usual_max_delay
    dates = dates_held(longest, panel.timeline.frequency == "day", options.priors.nowcast)
    return panel.hierarchy.size * dates * (longest + 2), longest + 1


def nowcast(panel: Panel, past: Past, options: Options, paths: int) -> float:
    """At one origin."""
    cells, periods = nowcast_values(panel, past, options)
    reports = 0.02 + 5e-8 * len(panel.reports.added) if panel.reports else 0.0
    return reports + 1.5e-6 * cells + 2e-7 * panel.hierarchy.size * periods * min(paths, PATHS)


def merge(options: Options, nodes: int, windows: int) -> float:
    values = len(options.methods) * options.horizon * (8 + options.intervals.keep_paths)
    return nodes * (2e-5 + windows * 1e-8 * values) + 5e-3


def result_values(options: Options, nodes: int) -> int:
    intervals = options.intervals
    each = 2 + 2 * len(intervals.coverage) + intervals.keep_paths
    return nodes * options.horizon * len(options.methods) * each


def forecast(options: Options, nodes: int, periods: int) -> float:
    """Of a whole forecast, before its hierarchy is built."""
    priors = options.priors.calibration
    origins = 1 + len(range(0, priors.origins, priors.skip_of(nodes)))
    fits = origins * nodes * fit(options.model, periods, options.horizon)
    each = horizon(options, nodes, periods, options.intervals.paths, len(options.methods))
    return fits + options.horizon * each
