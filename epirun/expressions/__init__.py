"""Arithmetic expressions as a graph: parsing, evaluation and symbolic analysis. Nothing here knows epidemiology."""
