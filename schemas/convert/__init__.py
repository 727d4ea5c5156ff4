"""From requests to what `core` takes, and from what it gives to stored results."""
