"""Indicators: functions of a path, such as a standardised rate or a year's events."""
