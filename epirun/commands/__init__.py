"""One folder for each command. `epirun.workflows.registry` lists them."""
