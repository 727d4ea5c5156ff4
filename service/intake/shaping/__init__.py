"""What is done to a panel once it is read. Each step checks and resolves its own fields."""

from service.intake.shaping.ages import with_ages
from service.intake.shaping.control_totals import with_control_totals
from service.intake.shaping.excess import with_baseline
from service.intake.shaping.indicators import with_indicators
from service.intake.shaping.merging import with_merges
from service.intake.shaping.past import with_past
from service.intake.shaping.summing import with_sums

STEPS = (
    with_merges,
    with_sums,
    with_ages,
    with_baseline,
    with_past,
    with_indicators,
    with_control_totals,
)
