"""The statistics: table, panel, base forecasts, reconciliation, intervals, scores.

Programs use ratecast through its HTTP API or its command line. Python names are public only if
`__all__` lists them, and so far it lists none.
"""

__all__: list[str] = []
