"""Calibration: maximum-likelihood estimates, profile-likelihood intervals, and the posterior by MCMC.

`problem` turns a model and its data into an `objective`, `calibration` finds the estimates and their intervals,
and `fitted` sets them against the data. Where parameters drift, `drift` takes the place of `calibration` and `mcmc`.
`projection` carries a fit's draws on. A point is one set of parameter values, as a position in the unit cube of
`parameters`. Every method takes many points at once, since the solver runs a batch for little more than one run.
`nll` is a negative log likelihood.
"""
