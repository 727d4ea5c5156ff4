"""From what a request says about the past to the options of `core`."""

from core.past import Break, Past, Shock
from core.reading.periods.span import requested_period
from schemas.requests import ForecastSettings


def to_past(settings: ForecastSettings) -> Past:
    def ordinal(label: str, field: str) -> int:
        assert settings.frequency is not None
        return requested_period(label, field, settings.frequency, settings.date_order)

    return Past(
        shocks=tuple(
            Shock(ordinal(it.first, "shocks"), ordinal(it.last or it.first, "shocks"), it.key)
            for it in settings.shocks
        ),
        breaks=tuple(Break(ordinal(it.period, "breaks"), it.key) for it in settings.breaks),
        completeness={
            ordinal(period, "completeness"): share
            for period, share in settings.completeness.items()
        },
        event_size=settings.event_size,
        missing=settings.missing,
        suppressed_max=settings.suppressed_max,
    )
