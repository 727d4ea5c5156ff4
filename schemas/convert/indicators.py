"""From a request's indicators and control totals to those of `core`."""

from collections.abc import Mapping
from itertools import pairwise

from core.data.ages import Ages
from core.data.panel import Panel
from core.errors import InputError, describe
from core.indicators.indicator import Indicator, Side, Standard
from core.indicators.standards import STANDARDS
from core.intervals.controls import ControlTotal
from core.reading.ages.labels import UnreadableAges, read_ages
from core.reading.cells.table import quoted
from schemas.convert.options import unit
from schemas.requests import ForecastSettings
from schemas.requests.indicators import IndicatorSpec

_SIDES: tuple[Side, ...] = ("below", "above", "change")


def to_indicators(settings: ForecastSettings, panel: Panel) -> list[Indicator]:
    return [
        Indicator(
            name=spec.name,
            kind=spec.kind,
            standard=_standard(spec, panel.hierarchy.ages, f"/indicators/{at}/standard"),
            ages=(spec.ages[0] or 0, spec.ages[1]) if spec.ages else None,
            age=spec.age,
            over=spec.over or 1,
            levels=tuple(spec.levels) if spec.levels else None,
            thresholds=tuple((side, size) for side in _SIDES for size in getattr(spec, side)),
            per=unit(settings),
            exposure_is=settings.exposure_is or "person_years",
            pointer=f"/indicators/{at}",
        )
        for at, spec in enumerate(settings.indicators)
    ]


def to_control_totals(settings: ForecastSettings, panel: Panel) -> list[ControlTotal]:
    """The settings must have their periods in the canonical spelling."""
    step_of = {it: at for at, it in enumerate(panel.timeline.ahead(settings.horizon).labels)}
    totals = []
    for at, spec in enumerate(settings.control_totals):
        if (node := panel.hierarchy.find(spec.key)) is None:
            detail = (
                f"No node is {describe(spec.key)}. A key has a label for each of the node's "
                f"columns and its ancestors', like {describe(panel.hierarchy.keys[-1])}; "
                "{} is the total."
            )
            raise InputError.at("unknown_node", f"/control_totals/{at}/key", detail)
        values = {step_of[label]: value / unit(settings) for label, value in spec.values.items()}
        totals.append(ControlTotal(node, values))
    return totals


def _standard(spec: IndicatorSpec, ages: Ages | None, pointer: str) -> Standard | None:
    if not isinstance(spec.standard, dict):
        return None if spec.standard is None else STANDARDS[spec.standard]
    groups = sorted(_groups(spec.standard, ages, pointer), key=lambda group: group[0])
    for (_, stop, label), (start, _, following) in pairwise(groups):
        if stop != start:
            detail = (
                f"In `standard`, {quoted(following)} does not start where {quoted(label)} ends. "
                "Give every age one weight; it may be 0."
            )
            raise InputError.at("invalid_request", pointer, detail)
    starts, stops, labels = zip(*groups, strict=True)
    return Standard(starts, stops[-1], tuple(spec.standard[label] for label in labels))


def _groups(
    weights: Mapping[str, float], ages: Ages | None, pointer: str
) -> list[tuple[int, int | None, str]]:
    """A label of the data means what it does there."""
    if ages is None or not weights.keys() <= set(ages.labels):
        try:
            ages = read_ages("standard", weights)
        except UnreadableAges as error:
            detail = f'`standard` must have ages as its labels, like "0", "1-4" and "85+": {error}.'
            raise InputError.at("invalid_request", pointer, detail) from None
    return [it for it in zip(ages.starts, ages.stops, ages.labels, strict=True) if it[2] in weights]
