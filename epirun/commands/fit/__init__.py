"""`epirun fit`: calibrate a model to data."""
