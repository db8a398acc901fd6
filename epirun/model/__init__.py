"""The frozen, checked form of a model."""
