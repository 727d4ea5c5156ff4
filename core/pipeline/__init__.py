"""Whole jobs as plain functions: a forecast, a backtest and a reconciliation."""
