"""From a request's bytes to a checked job input, in a child process of the API."""
