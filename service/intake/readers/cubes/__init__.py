"""Formats that hold a value for each combination of some dimensions: PC-Axis and JSON-stat."""
