"""Populations that grow older: this year's 60-year-olds are next year's 61. docs/populations.md."""
