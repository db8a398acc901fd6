"""`epirun forecast`: forecast weekly incidence."""
