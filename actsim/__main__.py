from actsim.cli.main import main

main()
