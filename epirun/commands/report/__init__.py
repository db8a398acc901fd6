"""`epirun report`: run all that a scenario asks for, and write it up as one page."""
