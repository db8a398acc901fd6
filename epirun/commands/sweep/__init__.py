"""`epirun sweep`: solve each variant for many parameter values."""
