"""A result as named tables, which are selected, withheld and written in one way."""
