"""Equations with Caputo derivatives: collocation within a step, and a few exponentials for all that came before."""
