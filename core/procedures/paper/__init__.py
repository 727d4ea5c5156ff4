"""The procedure of Shang (2017), "Reconciling forecasts of infant mortality rates at national and
sub-national levels: grouped time-series methods".

1. The data are taken as they stand. Gaps are filled, and nothing else is repaired.
2. Each node's crude rate, and each population, gets an automatic ARIMA on the log scale. A zero
   has no logarithm, and is interpolated.
3. The forecasts are reconciled bottom-up, by OLS and by weighted least squares, under a summing
   matrix of the forecast populations' shares (`core.reconcile`).
4. Each series is resampled by the maximum entropy bootstrap, and fitted again
   (`core.intervals.meboot`). Every replicate's paths are reconciled as they stand (`paths`), and
   an interval is the mean of the replicates' quantiles.

Where the text is silent, the choice is the one that reproduces its tables: the logs, the
interpolated zeros, the bootstrap's tails, and replicates that are not rescaled.
"""

from dataclasses import replace

from core.intervals.paths import AROUND_POINTS
from core.options import Options, Repairs
from core.procedures.paper.paths import AS_THEY_STAND
from core.procedures.procedure import Preset, Procedure


def procedure(options: Options) -> Procedure:
    repairs = Repairs(units=False, seasonal_gaps=False, exposure_slips=False, masks=False)
    model = replace(options.model, standardise_parents=False, interpolate_zeros=True)
    sampler = AS_THEY_STAND if options.intervals.method == "meboot" else AROUND_POINTS
    return Procedure(replace(options, repairs=repairs, model=model), sampler, plain_quantiles=True)


PRESET = Preset(
    {
        "model": {"family": "arima", "transform": "log"},
        "exposure_model": {"family": "arima", "transform": "log", "max_d": 2},
        "methods": ["base", "bottom_up", "ols", "wls_var"],
        "intervals": {"method": "meboot", "coverage": [80]},
    },
    procedure,
)
