"""The ways in and out: HTTP, files, reports and the command line."""
