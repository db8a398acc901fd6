"""Writes results as CSV, Parquet, PNG and HTML, and moves them into their folder atomically. Nothing here computes."""
