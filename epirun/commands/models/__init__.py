"""`epirun models`: list the built-in models."""
