"""The tolerances that users meet. Each is relative."""

# An allocation meets a constraint if it is off by at most this share of the limit. It is what
# interior-point solvers reach at radio scales; the analytic backend stays a million times closer.
FEASIBILITY_TOLERANCE = 1e-6

# A result is called "optimal" only if its recomputed objective is this close to its upper bound.
OPTIMALITY_TOLERANCE = 1e-6
# Using the slack in several constraints can lift a value over its bound. Beyond this many tolerances, the value
# is not one that a feasible allocation comes near, and is not called "optimal" either.
OVERSHOOT_TOLERANCES = 10

# Dinkelbach's loop stops when a round improves on the previous q by less than this.
DINKELBACH_TOLERANCE = 1e-10
# It takes about six rounds. A backend that has not settled after this many has failed.
DINKELBACH_ROUNDS = 200

# Branch and bound drops a node whose bound is this close to the incumbent, so "exact" is exact to this.
SEARCH_TOLERANCE = 1e-10
# The oracle's bound costs far more than the analytic kernel's. So a long search on it ends at this gap, rather
# than rank thousands of sets that differ by less than a conic solver can tell.
LONG_SEARCH_TOLERANCE = OPTIMALITY_TOLERANCE / 10
