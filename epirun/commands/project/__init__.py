"""`epirun project`: from a fit to the weeks to come, under each variant."""
