from jaxarray.cli import main

main()
