"""Weeks and months with few events, where a season is easily read into the noise."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.core.pipeline.checks import forecast, node
from tests.panels import rows

AGES = [{"age": it} for it in ("0-14", "15-64", "65+")]


def weekly(events, **fields):
    """Each age's events in the next year."""
    weeks = [str(date(2019, 1, 5) + timedelta(7 * at)) for at in range(events.shape[1])]
    result = forecast(
        rows(AGES, events, periods=weeks),
        hierarchy={"dimensions": [["age"]]},
        measure="count",
        horizon=52,
        methods=["base"],
        intervals={"method": "none"},
        **fields,
    )
    return np.array([node(result, key, "base")["point"] for key in AGES])


@pytest.mark.parametrize("family", ["auto", "structural", "lee_carter"])
@pytest.mark.parametrize(("oldest", "amplitude"), [(1, 0.3), (20, 2.0)])
def test_a_year_of_rare_events_is_like_the_years_before(family, oldest, amplitude):
    season = np.exp(amplitude * np.cos(2 * np.pi * np.arange(108) / 52.18))
    for seed in (0, 1, 2, 3, 11):
        events = np.random.default_rng(seed).poisson(
            np.c_[[0.02, 0.3, oldest]] * season / season.mean()
        )
        ahead = weekly(events, model={"family": family}).sum(axis=1)
        change = (ahead + 2) / (52 * events.mean(axis=1) + 2)
        assert np.abs(np.log(change)).max() < np.log(3), seed


def test_the_zeros_before_a_start_are_no_closed_season():
    events = np.random.default_rng(0).poisson(350, (3, 120))
    events[:, :90] = 0
    np.testing.assert_allclose(weekly(events), 350, rtol=0.15)
