"""`python -m rmgraph`."""

from rmgraph.cli import main

main()
