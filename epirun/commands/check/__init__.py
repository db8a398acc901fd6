"""`epirun check`: validate a scenario and describe its model."""
