"""Regressors, around any family.

Their effects are estimated first, and taken out of the history. The family forecasts what is left,
and the effects of the regressors' future values are put back.
"""
