"""Stochastic simulation: the model as a Markov chain of whole people.

Each method is written once, in the solvers' `language`, so that the kernel and NumPy make the same runs.
"""
