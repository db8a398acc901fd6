"""The schema of each part of a scenario file."""
