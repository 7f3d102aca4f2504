"""The tuning numbers for postman walks. None bears on whether a bound is valid."""

# The LP.

# Seconds of one HiGHS run, between two looks at the clock.
SLICE = 0.25
# Solves after which a slack cut is dropped. Sooner, and it would be separated again and again.
IDLE_ROUNDS = 8
# HiGHS's tolerances are absolute, so it sees a mean road as this long.
LP_SCALE = 100
# Deadheading that falls short of a whole number by less than this is rounded up for a tour.
ROUNDING_UP = 0.4

# Separation.

# A round looks no further once it has this many odd cuts. Exact separation takes a tree of minimum
# cuts, so it waits until the quick one finds only a few.
ENOUGH_CUTS, FEW_CUTS = 20, 5
# The quick separation tries the components of the roads whose deadheading passes each of these.
THRESHOLDS = (0.0, 0.2, 0.4)
# Sets a round that get the exact and dear test for a k-tour cut.
CANDIDATES = 60

# The search for crowded sets.

# The entries of one sweep's arrays, which keep a round short.
SWEEP_ENTRIES = 200_000
# Factors on the work in a minimum cut, to find sets that only rounding up makes short of walks.
STRETCHES = (1.0, 1.15, 1.4, 2.0)
# Noise, so that each round tries other sets: on a set's score, and on how much the distance from
# the depot counts against that from a seed.
SCORE_NOISE, REACH_NOISE = (0.3, 1.0), (0.3, 1.5)

# The search over the cap.

# A cap is given up after this many rounds in a row that raise the total by less than this share.
PATIENCE, PROGRESS = 12, 1e-6
# The search ends when it could gain less than this share.
RESOLUTION = 1e-4
# The most of the time left that the cuts for one tree of the route engine may take.
CUTTING_SHARE = 0.05

# The search for walks that fit the cap.

# An insertion tries every gap, so with more tasks the annealer makes better use of the time.
MOST_COVERED = 500
# Iterations times tasks of one call of the kernel, which then takes about 10 ms.
COVERING_WORK = 60_000
# It gets a full share of the time for so many seconds times the square of the tasks, and until it
# has run twice as long as its last gain took. After that it gets the least share.
EAGER_SECONDS, LEAST_COVERING_SHARE = 1e-4, 0.15

# The hard streets.

# Iterations that must fail before streets count as not fitting.
HARD_PATIENCE = 15_000
# With a larger share of all streets, the whole problem and its tour cuts are the better choice.
# With more than this number, the route engine would not finish.
HARD_STREET_SHARE, MOST_HARD_STREETS = 0.5, 80
# While few streets suffice, they are the best hope for the bound, and get this claim on time.
HARD_WEIGHT = 3.0
# As shares of the bound: the first step from cap to cap, and the finest that is worth a tree.
FIRST_HARD_STEP, FINEST_HARD_STEP = 0.01, 1e-3
# A cap is given up after so many times as long as the last took, and this share of the time limit
# or these seconds if fewer.
HARD_GROWTH, HARD_SHARE, HARD_SECONDS = 5, 0.25, 30.0
