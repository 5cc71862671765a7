"""The thresholds that several modules share. All but ``SMALLEST`` and the radii are relative."""

# The default share by which an answer may break a constraint or miss the optimum.
TOLERANCE = 1e-6
# An answer this share of the tolerance from an optimum, in every entry, is that optimum.
CLOSE = 1e-3
# The same share where the optimal value is 0. It is also the share of the terms that cancel there which may be lost.
CLOSE_AT_ZERO = 1e-2
# What rounding data to doubles can do to a sum, as a share of its terms: about 45 units in the last place.
ROUNDING = 1e-14
# Two forms are proportional if their coefficients are, to the few roundings of multiplying constants out.
PROPORTIONAL = 1e-15
# A problem that is feasible by less than this share lies on the edge, and double arithmetic may put it on either side.
EDGE = 1e-12
# A witness meets equalities, and constraints that only touch, to this share: far below the rounding of the data.
NEGLIGIBLE = 1e-40
# Rounding is forgiven only for variables up to this multiple of their typical size. Far out, it would excuse anything.
NEARBY = 1e3
# The gap to which an optimal value is proved, unless that would take branching.
ACCURACY = 1e-9
# The gap to which an optimal value is proved by branching.
BRANCHING_ACCURACY = 1e-7
# A constraint binds at an optimum if its slack is below this share of its terms.
BINDING = 1e-10
# No size is taken to be below this, in any unit. Products of such numbers underflow in the code under test.
SMALLEST = 1e-100
# Where a variable has no bound, a bound on the optimum covers it up to this multiple of the best point's size, or of 1.
RADIUS = 1e50
# Where a variable has no bound, a proof of infeasibility covers it up to here: about all that a double holds.
LARGEST = 1e290
# Bits of a ball's midpoint: as a rule, and where sizes reach LARGEST or beyond.
PRECISION, FAR_PRECISION = 512, 2048
# The largest model that is taken: its real variables, its data, and the order of a semidefinite matrix in it.
MOST_VARIABLES, MOST_TERMS, LARGEST_MATRIX = 200_000, 5_000_000, 60
