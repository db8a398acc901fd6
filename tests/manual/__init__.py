"""Runs the manual's pages: `make docs` to write their output and images, and the tests to notice stale ones."""
