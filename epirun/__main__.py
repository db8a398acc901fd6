from epirun.cli.app import main

main()
