"""The statistics: table, panel, base forecasts, reconciliation, intervals, scores."""
