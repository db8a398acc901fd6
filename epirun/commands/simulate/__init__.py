"""`epirun simulate`: solve each variant's model."""
