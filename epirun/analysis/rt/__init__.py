"""Estimators of the time-varying reproduction number R(t), on arrays of consecutive days."""
