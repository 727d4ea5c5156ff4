"""Large bodies on their way in and out, which must not hold up the event loop."""
