"""One module a command: load, compute, write."""
