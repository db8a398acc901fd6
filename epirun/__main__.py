"""`python -m epirun`."""

from epirun.cli.app import main

main()
