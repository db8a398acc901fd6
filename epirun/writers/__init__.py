"""Writes tables, images and HTML, and moves them into their folder atomically. Nothing here computes."""
