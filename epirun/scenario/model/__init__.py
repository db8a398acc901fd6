"""From a variant's checked sections to its model."""
