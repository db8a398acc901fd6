"""From surveillance files to dated series."""
