"""Tours under several criteria."""

# The names that ``--heuristic`` takes. The first is the default; the others are the thesis's.
HEURISTICS = ("iterated", "one-tree", "2-exchange", "3-exchange")
