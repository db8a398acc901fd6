"""`epirun init`: write a scenario to start from."""
