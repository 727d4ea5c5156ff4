"""What a validation says of the panel that was read, and of the job that it would make."""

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
    validation.totals, validation.missing_cells = TotalsRead(**panel.totals), panel.gaps
    notices = [*job.warnings, *job.study.notices(job.study.history())]
    validation.warnings = [ReadingWarning(**notice.as_json()) for notice in notices]
    validation.estimated_seconds = round(sum(stage.seconds for stage in stages.plan(job)), 3)
    validation.settings = job.fields
