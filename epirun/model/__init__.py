"""A compartmental model: its checked form, how that is built, and what its flows say about transmission.

Begin with `form.py`, the `Model` that engines run. `build.py` makes one from the `Definition` that a scenario gives.
`transmission.py`, `roles.py` and `infection.py` lead from its flows to the next-generation matrix.
"""
