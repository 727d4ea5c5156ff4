"""Giving a panel its ages."""

from dataclasses import replace

from core.data.panel import Panel
from core.errors import Notice
from core.reading.ages.finding import find_ages
from schemas.requests import ForecastSettings


def with_ages(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    hierarchy = replace(panel.hierarchy, ages=find_ages(panel.hierarchy))
    return replace(panel, hierarchy=hierarchy), settings
