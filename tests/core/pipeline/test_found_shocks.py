"""A shock that nobody declared, through the whole forecast."""

from numpy.testing import assert_allclose

from tests.core.pipeline.checks import forecast, numbers
from tests.panels import simulated


def test_a_shock_that_has_ended_is_forecast_much_as_if_it_were_declared():
    series = [
        row | {"events": round(row["events"] * (1.5 if 1995 <= row["period"] <= 1997 else 1))}
        for row in simulated(2, "noise around own lines", events=4000)
    ]
    found, declared = (forecast(series, shocks=it) for it in ([], [{"first": 1995, "last": 1997}]))
    assert_allclose(numbers(found), numbers(declared))
    widths = [(numbers(it, "upper") - numbers(it, "lower"))[0] for it in (found, declared)]
    assert_allclose(*widths, rtol=0.15)
