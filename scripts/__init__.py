"""Checks that are too heavy for `make test`."""
