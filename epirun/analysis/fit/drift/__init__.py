"""Fits in which parameters drift: a latent Gaussian model, solved by Gauss-Newton and a Laplace approximation.

`latent` gives the unknowns a Gaussian prior, `first_guess` and `gauss_newton` find the posterior's mode, and `marginal`
integrates about it. `step_sizes` samples the sizes of the steps and of the noise, and `laplace` makes the draws.
`estimates` reads the intervals off those, and `confounding` finds paths that the data cannot tell apart.
A point is one value for each unknown, in the coordinates of `latent`.
"""
