"""The linear systems of implicit steps, written in the solvers' language."""
