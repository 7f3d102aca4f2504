"""The forest bound's tuning numbers. None of them bears on whether a bound is valid."""

# The ascent.

# It is planned for so many iterations a stop, up to a limit and the time: the steps must have
# shrunk by its end, and more iterations add next to nothing.
ITERATIONS_A_STOP, MOST_ITERATIONS = 10, 3000
# The steps shrink evenly on a log scale, between these shares of a typical link.
FIRST_STEP, LAST_STEP = 0.25, 0.005
# The weight of the newest forest in the direction of the penalties, which damps their zigzag, and
# in the mean use of each arc.
NEW_EXCESS, NEW_USE = 0.3, 0.1
# The penalties of a whole cluster move together, by this share of the moat around it.
CLUSTER_STEP = 0.5
# The arcs a stop that a pass over all arcs makes candidates, besides those in use.
PARTNERS = 4
# An arc that is used less is no longer in use.
FORGOTTEN_USE = 1e-6
# A pass over all arcs is due after one iteration for so many stops, or the fewest iterations.
STOPS_A_PRICING, FEWEST_BETWEEN_PRICINGS = 40, 50

# The potentials.

# A proof may give up this share of an arc's length, rather than look at more positions.
CLOSE_ENOUGH = 1e-4
# The shares of the ascent after which the slopes begin to move, and then the other terms.
SLOPES_FROM, CURVES_FROM = 0.015, 0.05
# The step of the potentials against that of the penalties. Twice as much makes them swing.
SLOPE_STEP = 0.2
# How fast the positions of an arc follow the potentials, and the cap follows the bound.
POSITION_STEP, CAP_STEP = 0.02, 0.3
# A stop whose slope is a smaller share of the steepest would hardly count.
LEAST_SLOPE = 0.03
# Candidates that are not in use count as this much, since a step may bring them in.
IDLE_USE = 0.04
# An arc that is used less has no say in the step.
LEAST_USE = 1e-3
# The weights of such arcs are renewed in turn, one in so many in each iteration.
IDLE_TURN = 4
# The lightest arcs at the ends, so many for each vehicle, are renewed every time.
RIVAL_ENDS = 10
# An iteration that moves the potentials takes ten times as long as one that does not.
ITERATIONS_A_MOVE = 2
# The metric of the steps changes slowly, and takes as long to factorise as several iterations.
MOVES_A_METRIC = 40
# The cap stays this share above the longest round trip, so that no window shrinks to a point.
LEAST_WINDOW = 1e-3
# A curve's slope at the ends of its window overstates how steep it is where the routes pass.
CURVE_SLOPE = 0.5
# A proof aims under the cap in hand by so many times what the last one fell short.
CAUTION = 1.2
# A larger shortfall, as a share of the cap, came from arcs that are candidates by now.
MOST_LAG = 0.002
