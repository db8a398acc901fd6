"""Fits in which parameters drift: a latent Gaussian model, solved by Gauss-Newton and a Laplace approximation.

`latent` gives the unknowns a Gaussian prior, `gauss_newton` finds the posterior's mode, `laplace` estimates the
sizes of the steps and of the noise and makes the draws, and `confounding` finds paths that the data cannot tell apart.
A point is one value for each unknown, in the coordinates of `latent`.
"""
