"""What the compiled steps pass around: a model's orders and a prepared series.

With x the differenced series, B the lag and m the season's length, the model is

    (1 - Σ ar_i B^i) (1 - Σ sar_i B^im) (x_t - mean) = (1 + Σ ma_i B^i) (1 + Σ sma_i B^im) e_t

A *point* is a buffer of its parameters, in R's order: ar, ma, sar, sma, then the mean if the
model has a constant.
"""

from typing import NamedTuple

from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer
from core.models.arima.kernel.lanes import WIDTH, Lanes

NUDGES = WIDTH - 1  # derivatives that one pass over the series gives
MAX_PASSES = 4
MAX_PARAMETERS = NUDGES * MAX_PASSES
MATRIX_SIZE = MAX_PARAMETERS * MAX_PARAMETERS
MAX_SEASONAL_ORDER = 2
MAX_LAGS = 100  # of a product of ordinary and seasonal polynomials
LAGS_SIZE = MAX_LAGS + 1


class Model(NamedTuple):
    """The orders of a stationary seasonal ARMA model."""

    p: int
    q: int
    seasonal_p: int
    seasonal_q: int
    constant: int  # 1 or 0
    season_length: int


class PreparedSeries(NamedTuple):
    """A differenced series, as (x - centre) / scale, and room to filter it."""

    values: Buffer[float]
    length: int
    centre: float
    scale: float
    residuals: Buffer[Lanes]  # `length` of them for each of MAX_PASSES


@subroutine
def parameter_count(model: Model) -> int:
    """The length of the model's point."""
    return model.p + model.q + model.seasonal_p + model.seasonal_q + model.constant


@subroutine
def copy(source: Buffer[float], count: int, target: Buffer[float]) -> None:
    """`target[:count] = source[:count]`."""
    for i in range(count):
        target[i] = source[i]
