"""The compiled ODE engines: code generated for each model by way of LLVM, with one run in each SIMD lane.

A `stepper` writes one step in the language of `program`. `adaptive` and `mesh` write the loops around it.
"""
