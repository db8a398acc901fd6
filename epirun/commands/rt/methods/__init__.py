"""One module for each `method`: it checks the series, calls `analysis.rt`, and words the warnings."""
