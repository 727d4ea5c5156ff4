"""What the rest of the code may know of a model family."""

from collections.abc import Callable
from dataclasses import dataclass

from core.data.hierarchy import Hierarchy
from core.models.fits import Fits
from core.models.masking import fit_around_mask
from core.models.series import Series
from core.options import Measure, ModelOptions
from core.transforms import SCALES, Scale


@dataclass(frozen=True, kw_only=True)
class Family:
    fit: Callable[[Series], Fits]
    """Forecasts for the series, on their modelling scale. NaN for one that it fails on."""
    seconds: Callable[[ModelOptions], float]
    """Rough processor time for one period of one series."""
    models_counts: bool = False
    """It takes zeros and short series as they are, so it needs no fallback, and logs a count."""
    knows_its_error: bool = False
    """Its variances tell noise from signal and allow for trends that turn.

    They then weigh the nodes at each horizon, and calibration expects them to be right.
    """
    allows_for_turns: Callable[[ModelOptions], bool] = lambda model: False
    """It adds an error of its own for a total's trend that turns, so calibration expects none."""
    skips_masked: bool = False
    """It leaves masked cells out by itself. Else it is fitted around them."""
    by_schedule: bool = False
    """Where there are ages, it fits all those of a schedule at once, so no task may part them."""
    reads: tuple[str, ...] = ()
    """Which of the options that only some families use apply to it."""
    needs_ages: bool = False
    check: Callable[[ModelOptions, Hierarchy], None] = lambda model, hierarchy: None
    """Raises an `InputError` if it cannot take these settings. It has the ages that it needs."""

    def forecast(self, series: Series) -> Fits:
        """`fit`, with the mask honoured."""
        return self.fit(series) if self.skips_masked else fit_around_mask(self.fit, series)

    def scale(self, model: ModelOptions, measure: Measure) -> Scale:
        """The scale that `model` asks for, or the usual one for the measure."""
        if model.transform != "auto":
            return SCALES[model.transform]
        if measure == "count" and not self.models_counts:
            return SCALES["none"]
        return SCALES["logit" if measure == "proportion" else "log"]
