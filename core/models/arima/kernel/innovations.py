"""One-step errors of an ARMA model, exact and conditional, for eight models at once."""

from collections.abc import Callable

from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer, local, tail
from core.models.arima.kernel.lanes import Lanes, lane, splat, sqrt
from core.models.arima.kernel.model import LAGS_SIZE, MAX_LAGS, Model, PreparedSeries

_AUTOCOVARIANCES_SIZE = 2 * MAX_LAGS + 1
_SETTLED = 1.0 + 1e-10  # an innovation variance at which the filter's gain has stopped changing


@subroutine
def state_size(model: Model) -> int:
    """The longest lag of the model."""
    m = model.season_length
    return max(model.p + m * model.seasonal_p, model.q + m * model.seasonal_q)


@subroutine
def expand(model: Model, point: Buffer[Lanes], ar: Buffer[Lanes], ma: Buffer[Lanes]) -> None:
    """Multiply out the seasonal factors: coefficients of lags 1 to `state_size`."""
    p, q, m = model.p, model.q, model.season_length
    for i in range(state_size(model)):
        ar[i] = point[i] if i < p else splat(0.0)
        ma[i] = point[p + i] if i < q else splat(0.0)
    for j in range(model.seasonal_p):
        seasonal, lag = point[p + q + j], (j + 1) * m
        ar[lag - 1] += seasonal
        for i in range(p):
            ar[lag + i] -= seasonal * point[i]
    for j in range(model.seasonal_q):
        seasonal, lag = point[p + q + model.seasonal_p + j], (j + 1) * m
        ma[lag - 1] += seasonal
        for i in range(q):
            ma[lag + i] += seasonal * point[p + i]


@subroutine
def _ar_autocovariances(ar: Buffer[Lanes], p: int, last_lag: int, out: Buffer[Lanes]) -> bool:
    """Autocovariances of an AR(p) with unit innovations, or False if it is not stationary.

    Levinson's recursion, down to the partial autocorrelations and up again.
    """
    predictor = local(splat(0.0), LAGS_SIZE)
    for i in range(p):
        predictor[i] = ar[i]
    variance = splat(1.0)
    for last in range(p - 1, -1, -1):
        partial = predictor[last]
        if not abs(lane(partial, 0)) < 1.0:
            return False
        gain = 1.0 / (1.0 - partial * partial)
        variance *= gain
        for i in range((last + 1) // 2):
            low, high = predictor[i], predictor[last - 1 - i]
            predictor[i] = (low + partial * high) * gain
            predictor[last - 1 - i] = (high + partial * low) * gain
    out[0] = variance
    for lag in range(1, last_lag + 1):
        if lag <= p:
            partial = predictor[lag - 1]
            for i in range(lag // 2):
                low, high = predictor[i], predictor[lag - 2 - i]
                predictor[i] = low - partial * high
                predictor[lag - 2 - i] = high - partial * low
        total = splat(0.0)
        for i in range(min(lag, p) - 1, -1, -1):
            total += predictor[i] * out[lag - 1 - i]
        out[lag] = total
    return True


@subroutine
def _autocovariances(
    model: Model, ar: Buffer[Lanes], ma: Buffer[Lanes], out: Buffer[Lanes]
) -> bool:
    """Autocovariances at lags 0 to `state_size`: those of the AR and MA parts, convolved."""
    p = model.p + model.season_length * model.seasonal_p
    q = model.q + model.season_length * model.seasonal_q
    size = max(p, q)
    of_ar = local(splat(0.0), _AUTOCOVARIANCES_SIZE)
    if not _ar_autocovariances(ar, p, size + q, of_ar):
        return False
    of_ma = splat(1.0)
    for i in range(q):
        of_ma += ma[i] * ma[i]
    for lag in range(size + 1):
        out[lag] = of_ma * of_ar[lag]
    for shift in range(1, q + 1):
        of_ma = ma[shift - 1]
        for i in range(q - shift):
            of_ma += ma[i] * ma[i + shift]
        for lag in range(size + 1):
            out[lag] += of_ma * (of_ar[lag + shift] + of_ar[abs(lag - shift)])
    return True


def _chandrasekhar(fixed_size: int) -> Callable[..., Lanes]:
    """The filter for one size of state, which then stays in registers, or for any size (0).

    With F the variance of the innovation v, G the gain and L the factor of the change in the
    state's covariance, each step is (Morf, Sidhu and Kailath 1974; Mélard 1984)

        v = x - a_0        a_j <- ar_j x + a_(j+1) + G_j v / F        k = L_0 / F
        G_j <- G_j - k L_(j+1)        L_j <- L_(j+1) - k G_j        F <- F - k L_0

    F falls to 1 for an invertible model, and from there on only the state moves.
    """

    @subroutine
    def run(
        series: PreparedSeries,
        mean: Lanes,
        any_size: int,
        coefficients: Buffer[Lanes],
        autocovariances: Buffer[Lanes],
        residuals: Buffer[Lanes],
        final_state: Buffer[Lanes],
    ) -> Lanes:
        size = fixed_size if fixed_size else any_size
        ar = local(mean, LAGS_SIZE)
        state = local(mean, LAGS_SIZE)
        gain = local(mean, LAGS_SIZE)
        change = local(mean, LAGS_SIZE)
        variance = autocovariances[0]
        for j in range(size):
            covariance = autocovariances[j + 1]
            for i in range(j):
                covariance -= coefficients[i] * autocovariances[j - i]
            ar[j] = coefficients[j]
            state[j] = splat(0.0)
            change[j] = covariance
            gain[j] = covariance - ar[j] * variance
        state[size] = change[size] = splat(0.0)

        determinant = splat(1.0)
        t = 0
        while t < series.length and lane(variance, 0) > _SETTLED:
            x = series.values[t] - mean
            precision = 1.0 / variance
            weighted = (x - state[0]) * precision
            residuals[t] = weighted * sqrt(variance)
            determinant *= variance
            reflection = change[0] * precision
            variance -= change[0] * change[0] * precision
            for j in range(size):
                old_gain, next_change = gain[j], change[j + 1]
                state[j] = ar[j] * x + state[j + 1] + old_gain * weighted
                gain[j] = old_gain - reflection * next_change
                change[j] = next_change - reflection * old_gain
            t += 1
        for rest in range(t, series.length):
            x = series.values[rest] - mean
            innovation = x - state[0]
            residuals[rest] = innovation
            for j in range(size):
                state[j] = ar[j] * x + state[j + 1] + gain[j] * innovation
        for j in range(size):
            final_state[j] = state[j]
        return determinant

    return run


_filter_1, _filter_2, _filter_3, _filter_any = map(_chandrasekhar, (1, 2, 3, 0))


@subroutine
def exact_residuals(
    series: PreparedSeries,
    model: Model,
    point: Buffer[Lanes],
    mean: Lanes,
    residuals: Buffer[Lanes],
    state: Buffer[Lanes],
) -> Lanes:
    """Write v_t / sqrt(F_t) and the final state; return Π F_t, or 0 if not stationary."""
    ar = local(mean, LAGS_SIZE)
    ma = local(mean, LAGS_SIZE)
    autocovariances = local(mean, LAGS_SIZE)
    expand(model, point, ar, ma)
    if not _autocovariances(model, ar, ma, autocovariances):
        return splat(0.0)
    size = state_size(model)
    if size == 1:
        return _filter_1(series, mean, size, ar, autocovariances, residuals, state)
    if size == 2:
        return _filter_2(series, mean, size, ar, autocovariances, residuals, state)
    if size == 3:
        return _filter_3(series, mean, size, ar, autocovariances, residuals, state)
    return _filter_any(series, mean, size, ar, autocovariances, residuals, state)


@subroutine
def conditioned_on(model: Model) -> int:
    """How many first values the conditional residuals take as given."""
    return model.p + model.season_length * model.seasonal_p


@subroutine
def conditional_residuals(
    series: PreparedSeries,
    model: Model,
    point: Buffer[Lanes],
    mean: Lanes,
    residuals: Buffer[Lanes],
) -> None:
    """Write the residuals of the periods after `conditioned_on`, with earlier innovations zero.

    The four factors are applied in turn, so the cost does not grow with the season's length.
    Each keeps its first two coefficients, usually all it has, in registers.
    """
    p, q, seasonal_p, seasonal_q, _, m = model
    ar, ma = point, tail(point, p)
    seasonal_ar, seasonal_ma = tail(ma, q), tail(ma, q + seasonal_p)
    zero = splat(0.0)

    length = series.length - p
    level = mean
    for i in range(p):
        level -= ar[i] * mean
    first, second = ar[0] if p else zero, ar[1] if p > 1 else zero
    now = tail(series.values, p)
    one_back, two_back = tail(now, -min(p, 1)), tail(now, -min(p, 2))
    for t in range(length):
        residuals[t] = now[t] - level - first * one_back[t] - second * two_back[t]
    for i in range(2, p):
        coefficient, lagged = ar[i], tail(now, -1 - i)
        for t in range(length):
            residuals[t] -= coefficient * lagged[t]

    if seasonal_p:
        length -= m * seasonal_p
        first, second = seasonal_ar[0], seasonal_ar[1] if seasonal_p > 1 else zero
        later = tail(residuals, m * seasonal_p)
        second_lag = m * min(seasonal_p, 2)
        for t in range(length):
            residuals[t] = later[t] - first * later[t - m] - second * later[t - second_lag]

    if q:
        first, second = ma[0], ma[1] if q > 1 else zero
        last = before_last = zero
        for t in range(length):
            value = residuals[t]
            if q > 2:
                for i in range(2, min(q, t)):
                    value -= ma[i] * residuals[t - 1 - i]
            last, before_last = value - second * before_last - first * last, last
            residuals[t] = last

    if seasonal_q:
        first, second = seasonal_ma[0], seasonal_ma[1] if seasonal_q > 1 else zero
        for t in range(m, min(2 * m, length)):
            residuals[t] -= first * residuals[t - m]
        for t in range(2 * m, length):
            residuals[t] = residuals[t] - second * residuals[t - 2 * m] - first * residuals[t - m]
