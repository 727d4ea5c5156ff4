"""Cells as a file holds them, and the numbers and words in them."""
