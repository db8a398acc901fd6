"""Choosing a policy: the search for the best values under uncertainty, and how well they do."""
