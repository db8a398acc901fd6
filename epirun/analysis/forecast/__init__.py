"""Forecasts of weekly counts as quantiles, and their scores."""
