"""What callers rely on: independent rows, no units, and an answer for every series."""

from functools import partial

import numpy as np
import pytest

from core.models.arima import kernel as arima

MODELS = {
    "search": partial(arima.search, horizon=6),
    "quarterly search": partial(arima.search, horizon=6, season_length=4),
    "monthly search": partial(arima.search, horizon=6, season_length=12),
    "drift": partial(arima.fit, horizon=6, order=(0, 1, 1), constant=True),
    "damped": partial(arima.fit, horizon=6, order=(1, 1, 1), constant=False),
    "airline": partial(
        arima.fit,
        horizon=6,
        order=(0, 1, 1),
        seasonal_order=(0, 1, 1),
        season_length=4,
        constant=False,
    ),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))


def mixed_rows(count=120, periods=48):
    """Noise, walks, smooth trends, seasons and sparse counts, of every length from 1."""
    random = np.random.default_rng(0)
    noise = random.normal(size=(count, periods))
    kinds = [
        noise,
        noise.cumsum(axis=1),
        noise.cumsum(axis=1).cumsum(axis=1),
        noise + 3 * np.sin(np.arange(periods) * np.pi / 2),
        random.poisson(0.2, (count, periods)),
    ]
    y = np.choose(random.integers(len(kinds), size=(count, 1)), kinds)
    y[np.arange(periods) < np.arange(count)[:, None] % periods] = np.nan
    return y


def assert_identical(fits, rows, other):
    for name in fits._fields:
        np.testing.assert_array_equal(getattr(fits, name)[rows], getattr(other, name))


@every_model
def test_a_row_depends_on_no_other_row(model):
    y = mixed_rows()
    fits = model(y)
    shuffled = np.random.default_rng(1).permutation(len(y))
    for rows in np.split(shuffled, [1, 2, 9, 50]):
        assert_identical(fits, rows, model(np.asfortranarray(y[rows])))


@every_model
def test_leading_nans_are_the_same_as_a_shorter_series(model):
    y = mixed_rows()[:10]
    fits = model(y)
    padded = model(np.pad(y, [(0, 0), (7, 0)], constant_values=np.nan))
    assert np.isnan(padded.residuals[:, :7]).all()
    assert_identical(fits, ..., padded._replace(residuals=padded.residuals[:, 7:]))


@every_model
@pytest.mark.parametrize(("scale", "shift"), [(1e-7, 0), (1.3e9, 0), (1, -12.3), (1 + 1e-15, 0)])
def test_units_only_rescale_the_result(model, scale, shift):
    y = mixed_rows()
    fits, moved = model(y), model(y * scale + shift)
    np.testing.assert_array_equal(moved.order, fits.order)
    close = partial(np.testing.assert_allclose, rtol=1e-10, atol=1e-10)
    close((moved.mean - shift) / scale, fits.mean)
    close(moved.residuals / scale, fits.residuals)
    close(moved.sigma2 / scale**2, fits.sigma2)
    close(moved.drift_error / scale, fits.drift_error)
    close(moved.psi, fits.psi)


@every_model
def test_every_row_gets_finite_results(model):
    y = np.vstack([mixed_rows(1000, 30), np.eye(30), np.tri(30), np.full((1, 30), np.nan)])
    fits = model(y)
    assert np.isfinite([fits.mean, fits.psi, fits.drift_error]).all()
    assert (np.isfinite(fits.sigma2) & (fits.sigma2 >= 0)).all()
    assert (fits.psi[:, 0] == 1).all()
    lost = fits.order[:, 1] + fits.seasonal_order[:, 1] * model.keywords.get("season_length", 1)
    expected = np.arange(30) < (np.isnan(y).sum(axis=1) + lost)[:, None]
    np.testing.assert_array_equal(np.isnan(fits.residuals), expected)
    low, high = np.nanmin(y[:-1], axis=1), np.nanmax(y[:-1], axis=1)
    assert (abs(fits.mean[:-1, 0] - y[:-1, -1]) <= 3 * (high - low) + 1e-12).all()


@pytest.mark.parametrize("season_length", [1, 4])
@pytest.mark.parametrize("periods", [3, 4, 8, 9, 60])
@pytest.mark.parametrize(("level", "slope"), [(0, 0), (1e-7, 0), (-3.1, 0.1), (1e9, -0.7)])
def test_constants_and_straight_lines_go_on_exactly(season_length, periods, level, slope):
    line = level + slope * np.arange(periods + 5)
    fits = arima.search(line[None, :periods], horizon=5, season_length=season_length)
    np.testing.assert_allclose(fits.mean[0], line[periods:], rtol=1e-13)
    assert fits.fitted[0]
    assert fits.sigma2[0] == 0


def test_an_exact_season_on_a_line_goes_on_exactly():
    y = np.arange(48) % 12 * 0.3 + 0.1 * np.arange(48)
    fits = arima.search(y[None, :40], horizon=8, season_length=12)
    np.testing.assert_allclose(fits.mean[0], y[40:])
    assert fits.intercept[0] == pytest.approx(0.1)


def test_one_or_two_values_forecast_their_mean():
    fits = arima.search(np.array([[np.nan, 4.0], [1.0, 2.0]]), horizon=2)
    np.testing.assert_allclose(fits.mean, [[4, 4], [1.5, 1.5]])


def test_too_few_values_for_a_given_model_give_a_random_walk():
    fits = arima.fit(np.array([[1.0, 4.0, 3.0]]), horizon=2, order=(1, 1, 1), constant=True)
    assert not fits.fitted[0]
    assert fits.order.tolist() == [[0, 1, 0]]
    assert fits.mean.tolist() == [[3, 3]]
    assert fits.sigma2[0] == 5


def test_a_long_series_recovers_its_model():
    innovations = np.random.default_rng(0).normal(size=4001)
    y = np.cumsum(0.2 + innovations[1:] + 0.6 * innovations[:-1])
    fits = arima.search(y[None], horizon=3, season_length=24)
    assert fits.order[0, 1] == 1
    assert fits.intercept[0] == pytest.approx(0.2, abs=0.08)
    np.testing.assert_allclose(fits.psi[0], [1, 1.6, 1.6], atol=0.06)


def test_the_search_keeps_to_its_limits_and_away_from_unit_roots():
    fits = arima.search(mixed_rows(400), horizon=1, max_p=1, max_d=1, max_q=2)
    assert fits.order.max(axis=0).tolist() == [1, 1, 2]
    for coefficients in [*-fits.ar, *fits.ma]:
        assert (abs(np.roots([1, *coefficients])) < 1 / 1.01).all()


def test_an_empty_batch_and_a_read_only_one_work():
    assert arima.search(np.empty((0, 9)), horizon=3).mean.shape == (0, 3)
    assert arima.search(np.broadcast_to(2.0, (1, 9)), horizon=1).mean.tolist() == [[2]]


@pytest.mark.parametrize(
    ("y", "arguments", "message"),
    [
        ([[1, np.nan, 2]], {}, "finite"),
        ([[1, np.inf, 2]], {}, "finite"),
        ([1, 2, 3], {}, "matrix"),
        ([[1, 2, 3]], {"season_length": 0}, "below 1"),
        ([[1, 2, 3]], {"season_length": 52}, "reach back"),
        ([[1, 2, 3]], {"max_p": 40}, "coefficients"),
    ],
)
def test_what_the_kernel_cannot_take_is_refused(y, arguments, message):
    with pytest.raises(ValueError, match=message):
        arima.search(np.array(y), horizon=1, **arguments)
