"""`epirun data`: read surveillance data and describe them."""
