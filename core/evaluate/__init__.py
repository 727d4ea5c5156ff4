"""Judging forecasts: scores, the ranking of methods, and diagnostics."""
