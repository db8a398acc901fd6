"""From a model and a batch of parameter values to trajectories."""
