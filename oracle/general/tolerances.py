"""Every threshold of the general judge. All but ``SMALLEST`` are relative."""

# The default share by which an answer may break a constraint or miss the optimum.
TOLERANCE = 1e-6
# An answer this share of the tolerance from an optimum, in every entry, is that optimum: an optimum of 0 has no scale.
CLOSE = 1e-3
# What rounding the model's data to doubles can do to a sum, as a share of its terms: about 45 units in the last place.
ROUNDING = 1e-14
# A problem that is feasible by less than this share lies on the edge, and double arithmetic may put it on either side.
EDGE = 1e-12
# A constraint binds at an optimum if its slack is below this share of its terms.
BINDING = 1e-10
# Newton's method starts from the constraints that are this near to binding.
NEARLY_BINDING = 1e-6
# The barrier method's target for the duality gap. Where a constraint only just binds, variables are off by its root.
GAP = 1e-20
# The duality gap that still proves an optimum, where the target is out of reach.
PROVING_GAP = 1e-10
# Constraints that leave no interior are widened by this share, so that a barrier fits between them.
THIN = 1e-30
# Multipliers this many times the objective's size mean that constraints only touch, or nearly conflict.
DELICATE = 1e6
# An optimal value is given only if it is known to this share.
ACCURACY = 1e-9
# A model is unbounded if its objective still improves once a variable has grown by this factor beyond the data.
DIVERGED = 1e30
# No variable is given a size below this, in any unit. Products of such numbers underflow in the code under test.
SMALLEST = 1e-100
