"""`epirun nowcast`: the counts of the last dates, once the reports that are still to come are in."""
