"""Forecasts of grouped rates that agree at every level.

    result = ratecast.forecast(frame, by=["sex", "region/state"], per=100_000, horizon=10)
    result.to_frame()
    result.save("report.html")

This package speaks only HTTP: to `RATECAST_SERVER`, or else to a service that it starts itself.
Only the names in `__all__` are public.
"""

from ratecast._client import Client, backtest, excess, explain, forecast, project, validate
from ratecast._errors import RatecastError
from ratecast._jobs import Job, Result

__all__ = [
    "Client",
    "Job",
    "RatecastError",
    "Result",
    "backtest",
    "excess",
    "explain",
    "forecast",
    "project",
    "validate",
]
