"""`epirun schema`: print the JSON Schema of a scenario."""
