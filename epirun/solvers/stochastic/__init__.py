"""Stochastic simulation: the model as a continuous-time Markov chain of whole people."""
