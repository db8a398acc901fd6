"""What all commands share: their registry, the runner, size limits and the record of a run."""
