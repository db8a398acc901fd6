"""Parameter sweeps and global sensitivity analysis: the design, its runs in chunks, and their statistics."""
