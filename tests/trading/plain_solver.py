"""A correct solver in plain NumPy that shares nothing with the product. Each step is a method, for slips to replace."""

import math

import numpy as np

import spt_cvx as spt

LN2 = math.log(2)


class PlainSolver:
    """Bisection on the water level. Call ``PlainSolver.solve(scenario, served, q)``."""

    @classmethod
    def solve(cls, scenario, served, q):
        with np.errstate(all="ignore"):
            return cls(scenario, served, q).run()

    def __init__(self, scenario, served, q):
        self.s, self.served, self.q = scenario, np.array(served, dtype=int), q
        self.best_su = self.choose_sus()
        self.own_floor = scenario.noise_psd / scenario.su_gain
        self.traded_floor = scenario.noise_psd / scenario.cross_gain[self.served, self.best_su]
        self.mu_floor = scenario.noise_psd / scenario.mu_gain[self.served]
        self.band, self.owed = scenario.mu_bandwidth[self.served], scenario.mu_rate[self.served] * LN2
        self.lowest = min(self.own_floor.min(), self.traded_floor.min(initial=math.inf))

    def choose_sus(self):
        return self.s.cross_gain[self.served].argmax(axis=1)

    def free_level(self):
        return self.s.pa_efficiency / (self.q * LN2) if self.q else math.inf

    def spectral_efficiency(self, y):
        """Solve (u - 1) exp(u) + 1 = y by Newton's method from above."""
        u = np.minimum(np.sqrt(2 * y), np.log1p(y) + 1)
        for _ in range(7):
            u = np.where(y > 1e-12, u - (u * np.exp(u) - np.expm1(u) - y) / (u * np.exp(u)), u)
        return u

    def kept_bandwidth(self, u):
        return np.minimum(self.owed / u, self.band)

    def depth(self, level, floor):
        return np.maximum(level - floor, 0)

    def at(self, level):
        """Return the rate in bit/s, the transmit power, and the variables."""
        own, traded = self.depth(level, self.own_floor), self.depth(level, self.traded_floor)
        nats = np.log1p(traded / self.traded_floor)
        u = self.spectral_efficiency(np.maximum(level * nats - traded, 0) / self.mu_floor)
        kept = np.where(self.owed > 0, self.kept_bandwidth(u), 0)
        mu_power = np.where(self.owed > 0, kept * self.mu_floor * np.expm1(self.owed / kept), 0)
        su_power, given = self.s.su_bandwidth * own, self.band - kept
        rate = (self.s.su_bandwidth @ np.log1p(own / self.own_floor) + given @ nats) / LN2
        return rate, su_power.sum() + mu_power.sum() + given @ traded, (su_power, mu_power, kept, given * traded, given)

    def level_where(self, too_high):
        """Return the levels just under and just over the one at which ``too_high`` turns true."""
        low, high = self.lowest, 16 * self.lowest
        while not too_high(high):
            low, high = high, 16 * high
        while low < (middle := (low + high) / 2) < high:
            low, high = (low, middle) if too_high(middle) else (middle, high)
        return low, high

    def level(self):
        s = self.s
        if not self.at(0.0)[1] <= s.max_power or (self.lowest == math.inf and s.min_rate > 0):
            raise spt.InfeasibleError("the MUs need too much power, or no SU can be reached")
        if self.lowest == math.inf:
            return 0.0
        level = self.free_level()
        if level < math.inf and self.at(level)[0] < s.min_rate:
            level = self.level_where(lambda x: self.at(x)[0] >= s.min_rate)[1]
        if level == math.inf or self.at(level)[1] > s.max_power:
            level = self.level_where(lambda x: self.at(x)[1] > s.max_power)[0]
        if self.at(level)[0] < s.min_rate * (1 - 1e-9):
            raise spt.InfeasibleError("min_rate is out of reach")
        return level

    def run(self):
        su_power, *per_mu = self.at(self.level())[2]
        mu_power, kept = np.zeros((2, self.s.mu_count))
        traded_power, given = np.zeros((2, *self.s.cross_gain.shape))
        link = self.served, self.best_su
        mu_power[self.served], kept[self.served], traded_power[link], given[link] = per_mu
        return spt.Allocation(su_power, mu_power, kept, traded_power, given)
