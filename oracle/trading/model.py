"""Dinkelbach's subproblem in CVXPY, constraint by constraint as the paper first states it.

Nothing is reduced: every b_kn and p_kn is a variable, and C2 and C3 are inequalities, so neither Theorem 1 nor
Theorem 2 is assumed. Each variable has its own unit, which ``scaling`` chooses and folds into the parameters.
"""

import cvxpy as cp


class ConicLinks:
    """Links whose rates are b·ln(1 + γp/b), where γ = gain/N0.

    With m near 1 + SNR that is ``-rel_entr(b, b/m + (γ/m)p) + b·ln m``, whose arguments are of one size. DPP allows no
    product of parameters, so each coefficient is one parameter. ``scaling.link_coefficients`` gives their values.
    """

    def __init__(self, count: int, *, own_bands: bool = False) -> None:
        self.power = p = cp.Variable(count, nonneg=True)  # C7
        self.bandwidth = b = cp.Constant([1.0] * count) if own_bands else cp.Variable(count, nonneg=True)  # C6
        self.coefficients = [cp.Parameter(count) for _ in range(5)]
        weight, noise, signal, rate_per_band, rate_per_power = self.coefficients
        self.rate = (
            -cp.rel_entr(cp.multiply(weight, b), cp.multiply(noise, b) + cp.multiply(signal, p))
            + cp.multiply(rate_per_band, b)
            + cp.multiply(rate_per_power, p)
        )
        self.power_unit, self.bandwidth_unit = cp.Parameter(count), cp.Parameter(count)
        self.watts = self.power_unit @ p
        self.hertz = cp.multiply(self.bandwidth_unit, b)


class ConicSubproblem:
    """Maximise R − q·P/ξ for N SUs and K MUs, all served or, if ``relaxed``, each by a share x_k in [0, 1]."""

    def __init__(self, mu_count: int, su_count: int, relaxed: bool) -> None:
        self.own = ConicLinks(su_count, own_bands=True)  # p_n
        rate, power = cp.sum(self.own.rate), self.own.watts
        constraints = []

        if mu_count:
            self.kept = ConicLinks(mu_count)  # w_k and q_k
            self.traded = ConicLinks(mu_count * su_count)  # b_kn and p_kn, row by row
            self.mu_rate = cp.Parameter(mu_count)
            self.share = x = cp.Variable(mu_count, nonneg=True) if relaxed else cp.Constant([1.0] * mu_count)
            rate += cp.sum(self.traded.rate)
            power += self.traded.watts + self.kept.watts
            traded_band = cp.sum(cp.reshape(self.traded.hertz, (mu_count, su_count), order="C"), axis=1)
            constraints += [
                traded_band + self.kept.hertz <= x,  # C2, in units of W_k
                self.kept.rate >= cp.multiply(self.mu_rate, x),  # C3
            ]
            if relaxed:
                self.share_unit = cp.Parameter(mu_count)
                constraints.append(cp.multiply(self.share_unit, x) <= 1)  # C5

        # The totals are variables so that the prices below multiply no other parameter.
        total_rate, total_power = cp.Variable(), cp.Variable()
        self.rate_price, self.power_price, self.budget_share, self.min_rate = (cp.Parameter() for _ in range(4))
        constraints += [
            total_rate <= rate,
            total_power == power,
            self.budget_share * total_power <= 1,  # C1, in units of P_max
            total_rate >= self.min_rate,  # C4
        ]
        self.problem = cp.Problem(
            cp.Maximize(self.rate_price * total_rate - self.power_price * total_power), constraints
        )
