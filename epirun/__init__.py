"""Scenario runner for epidemic models."""
