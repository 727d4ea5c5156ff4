"""Prediction intervals, from simulated paths that are each coherent."""
