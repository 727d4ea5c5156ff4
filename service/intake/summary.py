"""What a validation says of the panel that was read, and of the job that it would make."""

import numpy as np

from core.data.history import History
from core.data.notices import data_notices
from schemas.convert.options import to_options
from schemas.inputs import PanelInput
from schemas.validation import LevelRead, PeriodsRead, ReadingWarning, TotalsRead, Validation
from worker import stages


def add_panel(validation: Validation, job: PanelInput) -> None:
    panel, timeline = job.panel, job.panel.timeline
    validation.periods = PeriodsRead(
        first=timeline.label(0),
        last=timeline.label(timeline.length - 1),
        frequency=timeline.frequency,
        count=timeline.length,
    )
    validation.levels = [
        LevelRead(name=level.name, nodes=len(level.labels)) for level in panel.hierarchy.levels
    ]
    gaps, exposure = np.isnan(panel.events), None
    if panel.exposure is not None:
        gaps |= np.isnan(panel.exposure)
        exposure = float(np.nansum(panel.hierarchy.per_population(panel.exposure)))
    validation.totals = TotalsRead(events=float(np.nansum(panel.events)), exposure=exposure)
    validation.missing_cells = int(gaps.sum())
    options = to_options(job.settings)
    baseline = None
    if job.kind == "excess":
        baseline = History.of(panel.head(timeline.length - options.horizon), options.past, options)
    notices = [
        *job.warnings,
        *data_notices(
            panel, History.of(panel, options.past, options), options.past, options, baseline
        ),
    ]
    validation.warnings = [ReadingWarning(**notice.as_json()) for notice in notices]
    validation.estimated_seconds = round(sum(stage.seconds for stage in stages.plan(job)), 3)
    validation.settings = job.settings.model_dump(mode="json")
