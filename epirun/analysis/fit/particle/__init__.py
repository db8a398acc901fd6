"""Fitting a stochastic model, whose likelihood a particle filter estimates.

`estimates.fit_particles` is the way in. A point holds the position of each of the likelihood's parameters, from 0 to 1.
"""
