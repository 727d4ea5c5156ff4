"""The stepwise search over orders, by AICc (Hyndman and Khandakar 2008, section 3.2)."""

import math

from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer, local
from core.models.arima.kernel.estimation import clear, is_acceptable, polish, score
from core.models.arima.kernel.model import (
    MAX_PARAMETERS,
    Model,
    PreparedSeries,
    copy,
    parameter_count,
)

_MAX_MODELS = 94
# Changes to an (AR, MA) pair of orders. The first that improves is taken, so the order matters.
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
# (p, q, P, Q). The last is tried without the constant.
_OPENINGS = ((2, 2, 1, 1), (0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (0, 0, 0, 0))
_STARTS = len(_OPENINGS)
_NEIGHBOURS = 2 * len(_MOVES) + 1


@subroutine
def _start(index: int, largest: Model, short: bool) -> Model:
    """One of the opening models, cut down to the limits."""
    p, q, seasonal_p, seasonal_q = (1, 1, 0, 0) if short and index == 0 else _OPENINGS[index]
    return Model(
        min(p, largest.p),
        min(q, largest.q),
        min(seasonal_p, largest.seasonal_p),
        min(seasonal_q, largest.seasonal_q),
        largest.constant if index < _STARTS - 1 else 0,
        largest.season_length,
    )


@subroutine
def _neighbour(index: int, model: Model) -> Model:
    """Seasonal moves come first, then ordinary ones, then the constant is switched."""
    p, q, seasonal_p, seasonal_q, constant, season_length = model
    ar_move, ma_move = _MOVES[index % len(_MOVES)]
    if index < len(_MOVES):
        seasonal_p, seasonal_q = seasonal_p + ar_move, seasonal_q + ma_move
    elif index < 2 * len(_MOVES):
        p, q = p + ar_move, q + ma_move
    else:
        constant = 1 - constant
    return Model(p, q, seasonal_p, seasonal_q, constant, season_length)


@subroutine
def _is_new(model: Model, largest: Model, tried: Buffer[Model], count: int) -> bool:
    """Whether the model is within the limits and has not been tried."""
    for i in range(len(model)):
        if not 0 <= model[i] <= largest[i]:
            return False
    i = 0
    while i < count and tried[i] != model:
        i += 1
    return i == count


@subroutine
def select(
    series: PreparedSeries, largest: Model, keep_mean: bool, periods: int, point: Buffer[float]
) -> Model:
    """The best model found within `largest`, with its estimates in `point`.

    With `keep_mean` the constant is never dropped. `periods` is the length before differencing.
    As in R, candidates for a long series or a long season are ranked by conditional least
    squares, and only the leader is fitted exactly.
    """
    exact = periods <= 150 and largest.season_length <= 12
    tried, scores = local(largest, _MAX_MODELS), local(0.0, _MAX_MODELS)
    estimates = local(0.0, MAX_PARAMETERS)
    centre = white_noise = _start(1, largest, False)
    best_score = math.inf

    count = 0
    turn = -_STARTS  # the openings, then from 0 the neighbours of `centre`
    while turn < _NEIGHBOURS and count < _MAX_MODELS:
        opening = turn < 0
        model = (
            _start(turn + _STARTS, largest, periods < 10) if opening else _neighbour(turn, centre)
        )
        turn += 1
        if (keep_mean and not model.constant) or not _is_new(model, largest, tried, count):
            continue
        tried[count], scores[count] = model, score(series, model, exact, estimates)
        if scores[count] < best_score:
            best_score = scores[count]
            copy(estimates, parameter_count(model), point)
            # R's walk sets out with the constant even if the best opening model has none.
            centre = white_noise if opening and model.constant != largest.constant else model
            turn = min(turn, 0)
        count += 1

    # The leader can still fail, when its exact or its final fit ends near a unit root.
    for attempt in range(count):
        leader = 0
        for i in range(count):
            if scores[i] < scores[leader]:
                leader = i
        if scores[leader] == math.inf:
            break
        model, scores[leader] = tried[leader], math.inf
        if (exact and attempt == 0) or score(series, model, True, point) < math.inf:
            polish(series, model, point)
            if is_acceptable(model, point):
                return model
    clear(white_noise, point)
    return white_noise
