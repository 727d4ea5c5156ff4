"""Which sums of counts to withhold, so that no small count follows from those that are shown."""
