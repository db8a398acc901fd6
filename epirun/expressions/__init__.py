"""Arithmetic expressions. Nothing here knows epidemiology."""
