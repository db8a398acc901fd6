"""`epirun fetch`: download the files that a scenario names."""
