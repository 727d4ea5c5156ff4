"""The paper's paths: each model's own, with no count noise and no calibration."""

from core.data.aggregate import ratio
from core.intervals.blocks import PathBlock
from core.intervals.paths import Outlook, Sampler, constrain, with_regressors
from core.reconcile.base import bounded


def back_transformed(outlook: Outlook, block: PathBlock) -> PathBlock:
    """Each node's `value`, and its `event_deviation` from the base forecast."""
    base, problem = outlook.base, outlook.problem
    modelled = base.centre(block.steps) + block.paths["deviation"] + block.paths.get("late", 0.0)
    values = bounded(with_regressors(block, base.scale.inverse(modelled)), base.options)
    deviations = values * problem.exposure
    deviations -= problem.base
    return block.adding(value=values, event_deviation=deviations)


def projected(outlook: Outlook, block: PathBlock) -> PathBlock:
    """The `bottom_events`: the paths are reconciled as the points were."""
    bottom, solution = outlook.base.hierarchy.bottom_nodes, outlook.solved[block.method].solution
    events = solution.project_paths(block.paths["event_deviation"])
    events = ratio(events, outlook.problem.exposure[:, bottom])
    events *= block.paths["exposure"][:, bottom]
    return block.adding(bottom_events=events)


AS_THEY_STAND = Sampler(
    shared=[back_transformed], unreconciled=[], reconciled=[projected, constrain]
)
