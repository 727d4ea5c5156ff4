"""`scenarios`: other futures, each the request's own with some fields replaced."""

from core.data.panel import Panel
from core.errors import refused
from core.futures.future import MAIN, Future, Scenario, within
from core.study import assumptions, controls
from core.study.draft import Draft, Settings
from core.study.origins import origins_of


def resolve(draft: Draft) -> None:
    """Last of all, as it checks each future as a whole, the main one too."""
    settings, names = draft.settings, set[str]()
    if settings["scenarios"] and origins_of(settings, draft.panel.timeline):
        raise refused("/scenarios", "invalid_request.futures_inside", field="scenarios")
    for at, asked in enumerate(settings["scenarios"]):
        name, pointer = asked["name"], f"/scenarios/{at}/name"
        if name.casefold() == MAIN:
            raise refused(pointer, "invalid_request.scenario_main", name=name)
        if name in names:
            raise refused(pointer, "invalid_request.scenario_twice", name=name)
        names.add(name)
        with within(Scenario(name, at)):
            assumptions.resolve_list(draft, asked["assumptions"])
            controls.resolve_list(draft, asked["control_totals"] or [])
    for future in futures_of(settings, draft.panel):
        with within(scenario := future.scenario):
            for notice in assumptions.check_ties(future, draft.panel, settings["fixed"]):
                if notice not in draft.notices:
                    draft.notices.append(scenario.notice(notice) if scenario else notice)


def futures_of(settings: Settings, panel: Panel) -> tuple[Future, ...]:
    """The main one, and then each scenario's."""
    given = panel.regressors
    totals, span_totals = controls.totals_of(settings["control_totals"], settings, panel)
    main = Future(
        regressors=given.future if given else None,
        exposure=panel.future_exposure,
        control_totals=totals,
        span_totals=span_totals,
        assumptions=assumptions.assumptions_of(settings["assumptions"], settings, panel),
    )
    futures = [main]
    for at, asked in enumerate(settings["scenarios"]):
        totals, span_totals = main.control_totals, main.span_totals
        scenario = Scenario(asked["name"], at)
        if asked["control_totals"] is not None:
            with within(scenario):
                totals, span_totals = controls.totals_of(asked["control_totals"], settings, panel)
        assumed = assumptions.merged(asked["assumptions"], settings["assumptions"])
        futures.append(
            Future(
                exposure=panel.scenario_exposure.get(at, main.exposure),
                control_totals=totals,
                span_totals=span_totals,
                assumptions=assumptions.assumptions_of(assumed, settings, panel),
                regressors=given.scenarios.get(at, given.future) if given else None,
                scenario=scenario,
            )
        )
    return tuple(futures)
