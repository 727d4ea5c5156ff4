"""Automatic ARIMA: the family, and the compiled kernel behind it."""
