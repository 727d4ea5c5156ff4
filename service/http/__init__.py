"""The API: the application, its routes, and what surrounds a request."""
