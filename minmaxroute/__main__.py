"""``python -m minmaxroute``."""

from minmaxroute.cli import main

main()
