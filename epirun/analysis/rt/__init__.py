"""Estimates of the reproduction number from reported cases."""
