"""Numerical methods. Nothing here reads a file or prints."""
