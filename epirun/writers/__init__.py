"""Results to CSV, PNG and HTML. Nothing here computes."""
