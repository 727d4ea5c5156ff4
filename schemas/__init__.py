"""The wire and storage formats, and their conversion to and from `core`."""
