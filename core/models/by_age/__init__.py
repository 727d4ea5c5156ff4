"""Models that fit all the ages of a schedule at once."""
