"""Theorem 2 exactly as the paper prints it: a published closed form that is wrong, for the checks to catch."""

from spt_cvx.trading.backends.ellipsoid import EllipsoidBackend


class AsPrintedBackend(EllipsoidBackend):
    """The "ellipsoid" backend with the paper's slip put back. Do not use it for results.

    Its allocations are feasible. They are optimal where the slip has no effect: at ξ = 1, at q = 0, and where
    no bandwidth is traded. Elsewhere each MU keeps too little of its band, and needs too much power.
    Where C1 and C4 together leave no room for that waste, it returns the point that showed them feasible.
    """

    name = "as-printed"

    def divisor(self, q: float, lam: float, xi: float) -> float:
        """Equation (14) as printed, which forgets that the amplifier also wastes power when it serves an MU."""
        return q + lam
