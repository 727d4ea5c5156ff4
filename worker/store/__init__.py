"""The record of every job, in SQL."""
