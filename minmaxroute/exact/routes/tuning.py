"""The route engine's tuning numbers. None of them bears on whether a bound is valid.

Costs are scaled so that a full route costs about 1. *Work* counts elementary steps of about
ten nanoseconds, so that decisions that rest on effort repeat from run to run. The *room* of a
master problem is how far its value lies from refuting the cap.
"""

# The master problem.

# The simplex method multiplies so many numbers in the time of one step.
PRODUCTS_A_STEP = 16
# The first cost of an artificial column, which boxes the duals in, and how it rises while any is
# in use. Serving a task twice seldom helps, so a small share of that cost keeps it out.
FIRST_PENALTY, PENALTY_GROWTH, MOST_PENALTY, SURPLUS_SHARE = 0.5, 6, 1e5, 0.02
# Past so many columns a row, and the spare ones, pivots are slow and half of the columns go.
COLUMNS_A_ROW, SPARE_COLUMNS = 5, 200
# A master that needs just the whole fleet has duals that tell no route from another.
NO_ROOM = 1e-7

# Column generation.

# The first duals share out a little less than the fleet's worth, as the optimal ones do.
FIRST_DUALS_SHARE = 0.8
# After a mispricing, the smoothed duals move this much closer to the master's own.
MISPRICING_STEP = 0.3
# A smaller dual that only smoothing keeps alive is not worth a bit in every label.
FAINT_DUAL = 1e-4
# The grid of the duals: at most this share of the room for each route, and of the largest dual.
GRID_SHARE, COARSEST_GRID = 0.06, 0.05
# Heuristic pricing heeds gains of this share of the room, however small.
FINE_SHARE = 0.05
# After a round of cuts, the LP is solved as precisely as if this share of its room were left.
ROUGH_SHARE = 0.6
# The work after which a root's first LP hands back its thread, so that other bounds get a turn.
FIRST_TURN = 100_000_000

# Pricing.

# Each remembered task can double the labels, so ng-sets start small and grow slowly.
FIRST_MEMORY, MEMORY_STEP, LARGEST_MEMORY = 4, 3, 9
# Buffers start small and grow eightfold. A pass that outgrows the last would not end in time.
FIRST_LABELS, LABEL_GROWTH, MOST_LABELS = 1 << 16, 8, 1 << 22
# A few seconds of work: after that a node is better off with fewer subset rows.
MOST_PASS_WORK = 1_000_000_000
# A route takes links about this much longer than the shortest into each of its tasks.
TYPICAL_DETOUR = 1.5
# Under a cap, a load orders the labels only if it is far tighter than the cap. It does not tell
# long links from short ones, so its labels take many times as long to settle.
LOAD_SHARE = 0.5
# Away from a known route, its corridor narrows by this much over the whole of the first resource.
TAPER = 0.6

# Cutting.

# Weaker cuts hardly move the bound.
LEAST_VIOLATION = 0.03
# Cuts of one round overlap, so more of them only slow the LP.
NEW_LINK_CUTS, NEW_SUBSET_ROWS, NEW_ROWS_A_TASK, TRIPLES_CONSIDERED = 25, 25, 4, 5000
# A subset row is worth its violation over this power of the size of its memory.
MEMORY_POWER = 2
# Link cuts that do not bind are kept up to this many a task, as they often bind again.
IDLE_CUTS_A_TASK = 1.5
# Subset rows and ng-sets grow only while one exact pricing takes less work than this.
AFFORDABLE_WORK = 30_000_000
# Cutting stops when a round closes less than this share of the room: under heuristic pricing,
# where it also stops after so many rounds, and under exact pricing.
QUICK_TAIL, QUICK_ROUNDS, TAIL = 0.02, 20, 0.06

# Reduced-cost fixing and route enumeration.

# They are tried again once the slack has shrunk to this share.
SHRINKAGE = 0.75
# Enumeration may take so many times the node's work: between rounds of cuts, and as the last
# chance, when it would save a split and both children. Even a quick node counts as the least work.
ROUND_EFFORT, LAST_EFFORT, LEAST_NODE_WORK, MOST_EFFORT = 1.4, 5.0, 40_000_000, 400_000_000
# Twice the slack takes about this share of the square of a route's stops times the work to
# enumerate, within these limits.
GROWTH_SHARE, LEAST_GROWTH, MOST_GROWTH = 0.125, 10, 50
# The share of all work that may go on enumerations that fail.
WASTE = 0.3
# The paths that fit in memory, and the work that making one takes.
MOST_PATHS, WORK_A_PATH = 3_000_000, 150
# With more slack, fixing removes next to nothing unless tasks are few. It seldom repays dear
# passes either, as the labelling dismisses most useless links at a glance.
SMALL_SLACK, FEW_TASKS, CHEAP_WORK = 0.15, 25, 3_000_000
# A split that promises a larger tree than this makes one more enumeration worth trying.
LARGE_TREE = 4

# Strong branching.

# The candidates of each kind. Pairs raise the bound most, so they get the most trials.
LINK_CANDIDATES, SET_CANDIDATES, PAIR_CANDIDATES, PAIRS_A_TASK = 8, 3, 40, 4
# The candidates that say which of a fleet's subproblems serves a task.
TYPE_CANDIDATES = 10
# A value further than this from a whole number is fractional. A trace is tried as a last resort.
FRACTIONAL, TRACE = 1e-5, 1e-9
# Tasks with high duals shape the routes most; none counts less than this share of their mean.
LEAST_PRIZE = 0.1
# A pair nearer than this to a whole value leaves one side almost unchanged.
LEAST_PAIR_DOUBT = 0.1
# With this share of links as long backwards, a decision on one direction says little.
NEARLY_SYMMETRIC = 0.8
# Trials on the known columns, and those with pricing, may each take a share of the node's work.
FEWEST_TRIALS, KNOWN_SHARE, TRIAL_PIVOTS = 12, 0.3, 80
MOST_PRICED, PRICED_SHARE = 8, 0.35
# A side that gains more rooms than this is closed anyway. Known columns alone overrate a gain.
MOST_GAIN, MOST_UNPRICED_GAIN = 1.5, 3.0

# Diving.

# If neither side of the best split takes the first share of the room, or one stays under the
# second, there may well be a solution to dive for. Failed dives get a share of all work.
WEAK_GAIN, FEEBLE_GAIN, DIVING_WASTE = 0.3, 0.1, 0.1
# A dive may take so many steps for each route and times the node's work, and try another route
# after so many dead ends.
STEPS_A_ROUTE, DIVE_EFFORT, DIVE_FAILURES = 3, 1.0, 3

# The search over the cap.

# Most top trees are finished within this many seconds, and need no ladder.
HEAD_START = 0.3
# Shares of the cap: the ladder's first step, the finest that it tells apart, and about how far
# the master problem stays under the optimum.
FIRST_STEP, FINEST_STEP, USUAL_GAP = 6e-3, 5e-4, 0.04
# The step while there is no incumbent. A cap much above the optimum has too many routes.
BLIND_STEP = 0.03
# The claim on time of a top tree that looks out of reach, and of the ladder while it looks near.
DISTANT_TOP_WEIGHT, NEEDLESS_LADDER_WEIGHT = 0.25, 0.15
# A tree has had its chance after this share of the time limit, or these seconds if fewer. It is
# near if it needs less than a few times what it has had, and out of reach at many times that.
CHANCE_SHARE, CHANCE_SECONDS, NEAR, OUT_OF_REACH = 0.1, 10, 3, 10
# A tree starts again if a new incumbent takes this share of its slack before this share is closed.
RESTART_SLACK, RESTART_CLOSED = 0.4, 0.4
# Each rung should take two to five times as long as the last; the step grows or shrinks for that.
EASY_RUNG, HARD_RUNG, LONGER_STEP, SHORTER_STEP = 2, 5, 1.6, 0.6
# The ladder steps down from a rung that has taken so many times the last one, and this share of
# the time limit or these seconds if fewer.
RUNG_PATIENCE, PATIENCE_SHARE, PATIENCE_SECONDS = 10, 0.05, 5.0
# A step covers at most this share of the gap, which leaves the hardest caps to the top tree.
LARGEST_STEP = 0.6
# Spare routes overstate how far the cap can fall, so the first rung takes this share of them.
SPARE_SHARE = 0.8
