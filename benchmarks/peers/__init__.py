"""Other solvers for min-max depot tours, which peers_table.py runs beside ours.

Each takes a matrix of whole distances with the depot first, the vehicles, the seconds and the
threads. It returns the stops of each route, or None, and a lower bound. None imports minmaxroute.
"""
