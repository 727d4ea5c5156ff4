"""A combination of any families, against the plain mean of their own fits."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.data.history import History
from core.errors import InputError
from core.models.arima.automatic import ARIMA
from core.models.baseline import BASELINE
from core.models.cohort.model import COHORT
from core.models.combination import Member, combination
from core.models.default import DEFAULT
from core.models.random_walk import DRIFT, NAIVE
from core.models.targets import series_of
from core.options import ModelOptions, Options
from core.past import Past
from tests.populations import FIVES, panel_of, simulate

THREE = DRIFT, ARIMA, BASELINE


@pytest.fixture(scope="module")
def series():
    panel, options = panel_of([simulate(chance=True)], FIVES), Options(horizon=8)
    return series_of(History.of(panel, Past(), options), options, "rate")


def test_three_families_give_their_plain_mean(series):
    combined = combination([Member(family) for family in THREE]).forecast(series)
    own = [family.forecast(series) for family in THREE]
    for name in ("mean", "impulse_response", "drift_error"):
        expected = np.mean([getattr(fits, name) for fits in own], axis=0)
        assert_allclose(getattr(combined, name), expected, rtol=1e-12)
    expected = np.nanmean([fits.residuals for fits in own], axis=0)
    assert_allclose(combined.residuals, expected, atol=1e-15)
    shown = [(each["family"], each["weight"]) for each in combined.summaries[0]["members"]]
    assert shown == [("drift", 1 / 3), ("arima", 1 / 3), ("baseline", 1 / 3)]


def test_a_member_has_its_own_weight_in_each_series(series):
    even, rising = series.nodes % 2 == 0, 1.0 + np.arange(len(series.nodes))
    members = [
        Member(DRIFT, weight=lambda *_: 1.0 * even),
        Member(ARIMA, weight=lambda *_: rising),
        Member(BASELINE, weight=lambda *_: 2.0),
    ]
    combined = combination(members).forecast(series)
    means = np.array([family.forecast(series).mean for family in THREE])
    weights = np.array([even, rising, np.full(len(even), 2.0)])[:, :, None] * np.ones(means.shape)
    assert_allclose(combined.mean, np.average(means, axis=0, weights=weights), rtol=1e-12)
    assert [len(each["members"]) for each in combined.summaries] == (2 + even).tolist()
    assert (np.nanstd(combined.lasting, axis=1) > 0).all()


def test_its_cost_its_flags_and_its_checks_follow_from_the_members(series):
    plain, model = combination([Member(family) for family in THREE]), ModelOptions()
    assert plain.seconds(model) == pytest.approx(5e-8 + 1.5e-6 + 6e-6)
    assert plain.reads == ARIMA.reads
    assert not any([plain.models_counts, plain.knows_its_error, plain.allows_for_turns(model)])
    assert not any([plain.by_schedule, plain.needs_ages])
    by_age = combination([Member(NAIVE), Member(COHORT)])
    assert (by_age.by_schedule, by_age.needs_ages) == (True, True)
    with pytest.raises(InputError, match="shared_exposure"):
        by_age.check(model, replace(series.hierarchy, shared_exposure=("age",)))


def test_the_default_costs_two_members_and_does_without_ages():
    assert (DEFAULT.seconds(ModelOptions()), DEFAULT.needs_ages) == (2e-6, False)
