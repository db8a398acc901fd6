"""From YAML text to checked scenarios."""
