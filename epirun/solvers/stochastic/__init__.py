"""Runs with whole people and chance, from the same model as the equations."""
