"""Where the roots of a model's polynomials lie, and moving those of the MA part outside."""

import cmath

from core.compiled import subroutine
from core.models.arima.kernel.buffers import Buffer, local, tail
from core.models.arima.kernel.model import MAX_PARAMETERS, Model


@subroutine
def _roots_beyond(coefficients: Buffer[float], degree: int, sign: float, radius: float) -> bool:
    """Whether every root of 1 + sign Σ c_i z^i has a modulus above `radius`.

    The step-down (Schur-Cohn) test: with z rescaled, every reflection coefficient is in (-1, 1).
    """
    scaled = local(0.0, MAX_PARAMETERS)
    power = sign
    for i in range(degree):
        power *= radius
        scaled[i] = coefficients[i] * power
    for last in range(degree - 1, -1, -1):
        reflection = scaled[last]
        if not abs(reflection) < 1.0:
            return False
        gain = 1.0 / (1.0 - reflection * reflection)
        for i in range((last + 1) // 2):
            low, high = scaled[i], scaled[last - 1 - i]
            scaled[i] = (low - reflection * high) * gain
            scaled[last - 1 - i] = (high - reflection * low) * gain
    return True


@subroutine
def is_stationary(model: Model, point: Buffer[float], radius: float) -> bool:
    """Whether every AR root, as a root in B, lies beyond `radius`."""
    seasonal = tail(point, model.p + model.q)
    return _roots_beyond(point, model.p, -1.0, radius) and _roots_beyond(
        seasonal, model.seasonal_p, -1.0, radius**model.season_length
    )


@subroutine
def is_invertible(model: Model, point: Buffer[float], radius: float) -> bool:
    """Whether every MA root, as a root in B, lies beyond `radius`."""
    seasonal = tail(point, model.p + model.q + model.seasonal_p)
    return _roots_beyond(tail(point, model.p), model.q, 1.0, radius) and _roots_beyond(
        seasonal, model.seasonal_q, 1.0, radius**model.season_length
    )


@subroutine
def _reflect_roots(coefficients: Buffer[float], degree: int, radius: float) -> None:
    """Mirror the roots of 1 + Σ c_i z^i out of the unit circle, then push them to `radius`."""
    if _roots_beyond(coefficients, degree, 1.0, radius):
        return
    # The roots' reciprocals solve a monic equation: Durand-Kerner iteration finds them all.
    inverse = local(0j, MAX_PARAMETERS)
    for i in range(degree):
        inverse[i] = cmath.rect(0.9, 0.7 + 2.0 * cmath.pi * i / degree)
    for _ in range(100):
        movement = 0.0
        for i in range(degree):
            value = spread = 1.0 + 0j
            for j in range(degree):
                value = value * inverse[i] + coefficients[j]
                if j != i:
                    spread *= inverse[i] - inverse[j]
            change = value * spread.conjugate() * (1.0 / (spread.real**2 + spread.imag**2))
            inverse[i] -= change
            movement += change.real**2 + change.imag**2
        if not movement > 1e-20:
            break
    product = local(0j, MAX_PARAMETERS)
    for i in range(degree):
        modulus = abs(inverse[i])
        root = inverse[i]
        if modulus * radius > 1.0:
            root *= min(1.0 / modulus, 1.0 / radius) / modulus
        product[i] = 0j
        for j in range(i, 0, -1):
            product[j] -= root * product[j - 1]
        product[0] -= root
    for i in range(degree):
        coefficients[i] = product[i].real


@subroutine
def make_invertible(model: Model, point: Buffer[float], radius: float) -> None:
    """Replace the MA part by the invertible one of the same likelihood, clamped to `radius`."""
    _reflect_roots(tail(point, model.p), model.q, radius)
    _reflect_roots(tail(point, model.p + model.q + model.seasonal_p), model.seasonal_q, radius)
