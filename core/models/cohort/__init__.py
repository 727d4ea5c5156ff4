"""Populations whose cohorts grow older, as docs/methods/populations.md describes."""
