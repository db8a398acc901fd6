"""`epirun optimise`: the best choice of a policy, under uncertainty."""
