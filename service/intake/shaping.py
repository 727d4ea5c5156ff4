"""What is done to a panel once it is read. Each step checks and resolves its own fields."""

from service.intake.ages import with_ages
from service.intake.indicators import with_baseline, with_control_totals, with_indicators
from service.intake.merging import with_merges
from service.intake.past import with_past
from service.intake.summing import with_sums

STEPS = (
    with_merges,
    with_sums,
    with_ages,
    with_baseline,
    with_past,
    with_indicators,
    with_control_totals,
)
