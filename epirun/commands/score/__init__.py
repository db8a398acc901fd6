"""`epirun score`: score anyone's quantile forecasts."""
