"""Projections of an epidemic's final size by several curves, as in Juárez-Lucero et al. (2021)."""
