"""Forecasts for a hubverse hub: its rounds, and a file that fits its tasks.json."""
