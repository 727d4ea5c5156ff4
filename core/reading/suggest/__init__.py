"""A first guess at what a table's columns are for."""
