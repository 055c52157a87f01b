from seisflow.cli.main import main

main()
