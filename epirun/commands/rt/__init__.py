"""`epirun rt`: estimate the time-varying reproduction number."""
