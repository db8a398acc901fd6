"""R0, herd immunity and the doubling time: what follows from a model without a run."""
