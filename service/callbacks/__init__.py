"""Telling a caller's own server that a job has ended."""
