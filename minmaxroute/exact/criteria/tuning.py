"""The tuning numbers of the 1-tree ascents and the Held-Karp LP. No bound's truth rests on them."""

import math

# The thesis's ascent.

# The thesis's constants suit its own costs, where an edge of the first 1-tree costs about this.
# Costs are measured in such a unit that this holds for every problem.
TYPICAL_EDGE = 15.0
# A 1-tree takes the cheaper direction of each edge, so directed penalties have further to go.
TYPICAL_ARC = 5.0
# The thesis's schedule: the first step, and the shortest period for which a step is held.
FIRST_STEP, SHORTEST_PERIOD = 2.0, 5
# The thesis's first period of 2n is too short for few stops: its own bounds lose up to 0.5% there.
LEAST_FIRST_PERIOD = 160
# The thesis's stopping rule: the bound has moved by less than this in so many iterations.
TOLERANCE, WINDOW = 0.01, 30
# Ends an ascent that the rule never stops.
SMALLEST_STEP = 1e-7

# The sparse ascent, which only has to guide the heuristic and the LP.

# Edges a node, by alpha-nearness. Minimum 1-trees seldom take any other.
CORE_DEGREE = 8
# Its first period is the number of penalties, within these limits, so that large problems end soon.
SHORTEST_SPARSE_PERIOD, LONGEST_SPARSE_PERIOD = 10, 200
# Shorter steps no longer change which edges look promising.
LAST_SPARSE_STEP = FIRST_STEP / 200

# The Held-Karp LP.

# Edges a node to start with, and the most that one pricing adds. A basis holds about one a node.
FIRST_EDGES_A_NODE, NEW_EDGES_A_NODE = 5, 2
# This LP is wanted exactly, so these lie just above the noise of HiGHS.
LEAST_VIOLATION, PRICING_TOLERANCE = 1e-6, 1e-7
# Keeps each HiGHS run short enough to poll between them.
PIVOTS_A_RUN = 500

# The trade-off curve.

# The heuristic outlines the curve with this many tours a stop. Searches find the rest sooner.
LOOKS_A_STOP = 0.2
# With more stops, hardly any search on 1-trees ends.
MOST_STRETCH_STOPS = 150
# How far above the hull each round looks, in mean edges. A search grows steeply with that height.
HEIGHTS = (0.0, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0, math.inf)
# A stretch may sag by so many mean edges. Shorter ones would visit the same tours again and again.
SAG = 0.05
# A stretch is given up after about the time that the edge engine would take for its open gaps.
NODES_A_GAP_AND_STOP = 200
# Few enough to look at the clock often, and enough to outweigh the call.
NODES_A_CALL = 200

# Reduced-cost fixing before a model is solved.

# A model with more edges a stop than this first gets a lower cap, and with it fewer edges. Each
# next model has so many times more, so that the last one takes most of the time.
MODEL_EDGES_A_STOP, MODEL_GROWTH = 12, 4
