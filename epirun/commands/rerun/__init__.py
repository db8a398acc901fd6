"""`epirun rerun`: repeat a run from its record."""
