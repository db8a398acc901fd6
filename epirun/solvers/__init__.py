"""From a model and a batch of parameter values to trajectories, by its ODEs or by stochastic simulation.

`solver.Solver` is the way in. It hands the runs to the engines (`engine.Engine`) that `selection` chooses.
"""
