"""The statistics: table, panel, base forecasts, reconciliation, intervals, scores.

No name here is public: programs use the HTTP API, the command line or the package `ratecast`.
"""
