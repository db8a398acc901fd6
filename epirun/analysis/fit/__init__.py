"""Calibration: the best values for some data, and how far the data leave them open."""
