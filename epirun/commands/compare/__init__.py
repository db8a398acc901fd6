"""`epirun compare`: project an epidemic's final size by several curves."""
