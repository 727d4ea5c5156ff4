"""From a request to a `Study`.

Each concern is a module. Its `resolve` runs once, when a job is submitted: it checks its fields,
warns, and writes what the data decided into the settings, so that they repeat the run. The panel
and those settings are what is stored, and `study_of` reads them without any further choice.
"""

from dataclasses import replace

from core.data.panel import Panel
from core.study import (
    ages,
    assumptions,
    controls,
    events,
    indicators,
    origins,
    past,
    procedure,
    regressors,
    regrouping,
    reports,
    scenarios,
    temporal,
)
from core.study.draft import Draft, Settings
from core.study.study import Study

# Each may rely on those before it.
CONCERNS = (
    regrouping,
    ages,
    origins,
    procedure,
    temporal,
    past,
    regressors,
    reports,
    indicators,
    events,
    controls,
    assumptions,
    scenarios,
)


def resolve(draft: Draft) -> None:
    for concern in CONCERNS:
        concern.resolve(draft)


def study_of(panel: Panel, settings: Settings) -> Study:
    """From a resolved draft, of this release or of an earlier one."""
    main, *others = scenarios.futures_of(settings, panel)
    return Study(
        replace(panel, future_exposure=None, scenario_exposure={}),
        procedure.procedure_of(events.with_events(panel, settings)),
        past=past.past_of(settings),
        indicators=indicators.indicators_of(settings, panel.hierarchy.ages),
        regressors=regressors.terms_of(settings),
        future=main,
        scenarios=tuple(others),
        inside=origins.origins_of(settings, panel.timeline),
        alert_rate=settings["alert_rate"],
    )
