"""The cycle engine's tuning numbers. None bears on the truth of a bound."""

# Caps

# A node tries a cap this share above its floor. Cuts are weaker under a higher one, and the work of
# refuting it may never be needed. The share doubles after each cap that falls in so few rounds.
HEADROOM, EASY_ROUNDS = 0.015, 2

# Rounds of iterating, pricing and cutting

# Iterations a round. They take about as long as the rest of it.
ITERATIONS = 200
# A node is split once its bound has gained less than this share of the cap in so many rounds. Its
# children go on from the same point, so to split early loses little.
TAIL, TAIL_ROUNDS = 0.005, 2
# Under the last cap a node can close for good, so a gain of this share of what is missing will do.
LAST_TAIL = 0.3
# That holds only while the primal and the dual value are this close, or after so many rounds.
CLOSE_GAP, MOST_ROUNDS = 0.02, 40
# With a wider gap than this, columns are missing, and the point says nothing about cuts.
SANE_GAP = 0.3
# Its duals are then shrunk until those of the layers have this mean, as is usual near the optimum.
TAME_SCALE = 1.5
# A point whose longest cycle passes the cap by this share is no start for another LP.
FAR_OVER = 0.03
# How often a node with nothing to split on is taken up again, for its duals to settle.
MOST_STALLS = 8

# Columns. Reduced costs are in typical edges.

# The root starts with so many edges at each stop.
NEAREST = 7
# The duals are rough, so an edge enters before its reduced cost is negative.
PROMISING = 0.2
# Unused edges that cost more are not handed on. Dropping them sooner makes the duals swing.
DEAR = 1.0

# Cuts

# A rough point uses many edges a little, which would only slow the flows down.
LEAST_USE = 0.003
# Smaller violations are within the error of the point.
LEAST_VIOLATION = 0.02
# In the search for idling cuts, a visit spends this share of its radius. That keeps the sets small
# enough to be violated.
RADIUS_SHARE = 0.5

# Branching

# A value that is closer than this to a whole number counts as whole.
LEAST_DOUBT = 0.05
# A layer's dual says how much it matters to the bound. It counts as at least this, against 1 on
# average, since a split may well make it matter.
LEAST_SCALE = 0.05
# An open node holds its parent's point, of some 100 kB.
MOST_OPEN = 5000

# Time

# A bound within this share of the best counts as the best. Any other has this claim on time.
NEARLY, TRAILING_WEIGHT = 0.995, 0.2
# The claim fades once it has worked so many times as long as its last rise took, and these seconds:
# on evenly spread stops, the root has nearly all that the tree will give.
PATIENCE, FIRST_SECONDS = 1.5, 2.0
