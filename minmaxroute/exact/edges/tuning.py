"""The edge engine's tuning numbers. None of them bears on whether a bound is valid."""

# The LP.

# Nearly every edge of a good tour is among the few shortest at one of its ends.
NEAREST = 6
# Pricing all edges costs as much as several rounds of cuts, so the root does it only so often.
ROUNDS_A_PRICING = 8
# The most edges a node that one pricing adds: the duals move, and the rest may never be needed.
NEW_EDGES_A_NODE = 2
# Below the root, so many edges a node are columns, and the others are priced in when they gain.
# With fewer than the second number left, that would cost more than it saves.
CORE_EDGES_A_NODE, FEW_EDGES_A_NODE = 2.5, 4
# Solves after which a cut without a dual is dropped. Neighbouring nodes often need it again.
ROOT_IDLE_SOLVES, IDLE_SOLVES = 4, 6
# Costs within this share of each other are told apart by their differences, not by their size.
ALIKE = 1e-3
# Beside a cost of this size, a single unit nears the LP's tolerances.
LARGE_COST = 10**6
# If reduced-cost fixing leaves more edges, no tree would finish, and rows would fill the memory.
MOST_EDGES = 30_000
# The k-tour cuts of the flow weigh on a stop at most so many times as much as length does, on
# average. Any more gains next to nothing, and sends the duals far astray while edges are missing.
MOST_FLOW_WEIGHT = 20
# Weights that differ by less than this share of the largest differ by the LP's errors alone.
FINEST_LEVEL = 1e-7

# Separation.

# Cutting tails off when some rounds close less than this share of the gap. The root's cuts serve
# the whole tree, so it goes on for longer.
ROOT_TAIL, TAIL, TAIL_ROUNDS = 0.002, 0.05, 2
# At the root, k-tour cuts can take this many rounds to move the bound at all.
K_TOUR_ROUNDS = 10
# A wider gap says that the incumbent is poor, and would make every round look like tailing off.
WIDEST_GAP = 0.05
# Blossoms are dear to separate, so they wait until the other cuts run short.
FEW_CUTS = 5
# Weaker cuts cost a row and hardly move the bound. Subtours are wanted nearly all.
SUBTOUR_VIOLATION, K_TOUR_VIOLATION, BLOSSOM_VIOLATION = 1e-3, 0.01, 0.1
# The blossoms of one cut tree are much alike, so a round takes a few, or one for so many nodes.
NEW_BLOSSOMS, NODES_A_BLOSSOM = 5, 30
# The weight of earlier solutions in their mean, which dodges k-tour cuts less than the last does.
INERTIA = 0.7

# Strong branching.

# So many edges and sets a node get a few pivots, as most of a bound's rise comes early.
EDGE_TRIALS, SET_TRIALS, FIRST_PIVOTS = 100, 4, 8
# The best of them get more.
FINALISTS, FINAL_PIVOTS = 8, 50
# An LP with more rows times columns splits untried, since its tableau would fill the memory.
MOST_TABLEAU_ENTRIES = 25_000_000
# A side that gains nothing counts as this share of the gap, so that the other side still tells.
LEAST_GAIN = 1e-4

# The search over the cap.

# For so many seconds one thread has the trees to itself. A tree that ends by then has short LPs,
# and a second thread would only hold up the first at the GIL.
SECONDS_ALONE = 2.0
# Shares of the incumbent: the gap that a tree may hope to close, how far above the bound a tree
# branches otherwise, and how finely roots tell caps apart.
NARROW_GAP, STEP, FINEST_STEP = 0.02, 0.008, 0.003
# Roots bisect a little below the middle, since only a refuted cap raises the bound.
BISECTION = 0.45
# A tree starts again when a new incumbent leaves this share of its root's gap, as the root can then
# fix most edges; but not once so much of the tree is closed.
RESTART_GAP, RESTART_CLOSED = 0.5, 0.4
