"""Plausible wrong solvers, each with the check that must catch it. benchmarks/wrong_solvers.py runs them too."""

import math

import numpy as np
from scipy.special import lambertw

import spt_cvx as spt
from tests.trading.plain_solver import LN2, PlainSolver

WRONG = {}


def caught_by(check):
    def register(solver):
        WRONG[solver.__name__] = (solver.solve if isinstance(solver, type) else solver, check)
        return solver

    return register


def right(scenario, served, q):
    return spt.get_backend("analytic")(scenario, served, q)


def transmit_power(a):
    return a.su_power.sum() + a.mu_power.sum() + a.traded_power.sum()


# Slips in the derivation.


@caught_by("optimal")
class ForgetsAmplifier(PlainSolver):
    def free_level(self):
        return super().free_level() / self.s.pa_efficiency


@caught_by("optimal")
class MixesNatsAndBits(PlainSolver):
    def free_level(self):
        return super().free_level() * LN2


@caught_by("optimal")
class TradesWithBestOwnGain(PlainSolver):
    def choose_sus(self):
        return np.full(len(self.served), self.s.su_gain.argmax())


@caught_by("optimal")
class ApproximatesLambertW(PlainSolver):
    def spectral_efficiency(self, y):
        x = np.maximum(y - 1, 30) / math.e
        return np.where(y > 1e4, 1 + np.log(x) - np.log(np.log(x)), super().spectral_efficiency(y))


@caught_by("non_negative")
class KeepsMoreThanTheBand(PlainSolver):
    def kept_bandwidth(self, u):
        return np.minimum(self.owed / u, 2 * self.band)


@caught_by("optimal")
class AlwaysTradesALittle(PlainSolver):
    def kept_bandwidth(self, u):
        return np.minimum(self.owed / u, 0.99 * self.band)


@caught_by("optimal")
class DropsLinksUnder0dB(PlainSolver):
    def depth(self, level, floor):
        return np.where((level < 2 * floor) & (floor > self.lowest), 0, super().depth(level, floor))


@caught_by("optimal")
class CapsSnrAt60dB(PlainSolver):
    def free_level(self):
        return min(super().free_level(), 1e6 * self.lowest) if self.q else math.inf


@caught_by("optimal")
class StopsBisectingEarly(PlainSolver):
    def level_where(self, too_high):
        low, high = super().level_where(too_high)
        return low * (1 - 2**-15), high * (1 + 2**-15)


@caught_by("no_crash")
class DividesByZeroQ(PlainSolver):
    def free_level(self):
        return self.s.pa_efficiency / (self.q * LN2)


# Constraints that are just broken, or just not reached.


@caught_by("C1")
def overspends_by_a_thousandth(s, served, q):
    return right(s.replace(max_power=s.max_power * 1.001), served, q)


@caught_by("C2")
def overdraws_bands_by_a_thousandth(s, served, q):
    return right(s.replace(mu_bandwidth=s.mu_bandwidth * 1.001), served, q)


@caught_by("C3")
def underserves_mus_by_a_thousandth(s, served, q):
    return right(s.replace(mu_rate=s.mu_rate * 0.999), served, q)


@caught_by("C4")
def misses_min_rate_by_a_thousandth(s, served, q):
    return right(s.replace(min_rate=s.min_rate * 0.999), served, q)


@caught_by("optimal")
def falls_short_by_1e_5(s, served, q):
    """Where C4 has room, it leaves 1e-5 of each traded band and its power unused."""
    a = right(s, served, q)
    less = a.replace(traded_power=a.traded_power * (1 - 1e-5), traded_bandwidth=a.traded_bandwidth * (1 - 1e-5))
    return less if spt.certify(s, served, less).residuals.c4 < 0 else a


@caught_by("optimal")
def overshoots_min_rate(s, served, q):
    a = right(s, served, q)
    try:
        return right(s.replace(min_rate=s.min_rate * 1.0001), served, q)
    except spt.InfeasibleError:
        return a


@caught_by("optimal")
def scales_down_to_meet_c1(s, served, q):
    a = right(s, served, q)
    free = right(s.replace(max_power=10 * s.max_power), served, q)
    share = (s.max_power - free.mu_power.sum()) / max(transmit_power(free) - free.mu_power.sum(), 1e-300)
    scaled = free.replace(su_power=free.su_power * min(share, 1), traded_power=free.traded_power * min(share, 1))
    return scaled if spt.certify(s, served, scaled).feasible else a


# Infeasibility.


@caught_by("infeasibility")
def gives_up_near_the_frontier(s, served, q):
    right(s.replace(min_rate=s.min_rate * 1.001), served, q)
    return right(s, served, q)


@caught_by("infeasibility")
def accepts_a_near_miss(s, served, q):
    try:
        return right(s, served, q)
    except spt.InfeasibleError:
        return right(s.replace(min_rate=s.min_rate * 0.999), served, q)


@caught_by("shape")
def returns_none_if_infeasible(s, served, q):
    try:
        return right(s, served, q)
    except spt.InfeasibleError:
        return None


# What the paper's table lets one assume.


@caught_by("optimal")
def assumes_equal_su_bands(s, served, q):
    a, alike = right(s, served, q), np.full(s.su_count, s.su_bandwidth[0])
    guess = a.replace(su_power=a.su_power / s.su_bandwidth * alike)
    return guess if spt.certify(s, served, guess).feasible else a


@caught_by("C3")
def assumes_equal_mu_rates(s, served, q):
    return right(s.replace(mu_rate=s.mu_rate[0]) if s.mu_count else s, served, q)


@caught_by("C3")
def assumes_the_papers_noise(s, served, q):
    return right(s.replace(noise_psd=10**-20.4), served, q)


@caught_by("C2")
def serves_everyone(s, served, q):
    return right(s, list(range(s.mu_count)), q)


@caught_by("C3")
def serves_the_first_mus(s, served, q):
    return right(s, list(range(len(served))), q)


@caught_by("C3")
def serves_at_most_seven(s, served, q):
    return right(s, served[:7], q)


@caught_by("optimal")
def never_trades_with_the_last_su(s, served, q):
    cross = np.array(s.cross_gain)
    cross[:, 1:][:, -1:] = 0
    return right(s.replace(cross_gain=cross), served, q)


@caught_by("units")
def guesses_the_units(s, served, q):
    return right(s, served, q / 2 if s.noise_psd > 1e-17 else q)


@caught_by("optimal")
def slips_in_its_unconstrained_shortcut(s, served, q):
    """Without C4 it first tries Theorem 2 with no multipliers, and there it forgets the amplifier."""
    a = right(s, served, q)
    if s.min_rate == 0 and a.su_power.any() and transmit_power(a) < 0.999 * s.max_power:
        return right(s, served, q * s.pa_efficiency)
    return a


@caught_by("optimal")
def misprices_a_lone_su(s, served, q):
    return right(s, served, 1.05 * q if s.su_count == 1 else q)


@caught_by("optimal")
def avoids_an_ideal_amplifier(s, served, q):
    return right(s.replace(pa_efficiency=min(s.pa_efficiency, 0.95)), served, q)


# Edges and programming errors.


@caught_by("no_crash")
def needs_an_mu(s, served, q):
    s.mu_gain.max()
    return right(s, served, q)


@caught_by("finite")
def is_nan_at_zero_gain(s, served, q):
    a = right(s, served, q)
    return a.replace(su_power=a.su_power * s.su_gain / s.su_gain)


@caught_by("finite")
def is_nan_at_zero_rate(s, served, q):
    a = right(s, served, q)
    return a.replace(mu_power=a.mu_power * s.mu_rate / s.mu_rate)


@caught_by("finite")
class TakesLambertWToItsBranchPoint(PlainSolver):
    """It minds y = 0, but (y − 1)/e also rounds to −1/e below y = 1e-16, which is an SNR of about 1e-8."""

    def spectral_efficiency(self, y):
        return super().spectral_efficiency(y) + np.where(y > 0, 0 * lambertw((y - 1) / math.e).real, 0)


def nan_if_near_1e_8(s, a, gain, power, bandwidth):
    snr = gain * power / s.noise_psd / np.maximum(bandwidth, 1e-300)
    return a.replace(su_power=a.su_power * math.nan) if np.any((snr > 3e-9) & (snr < 3e-8)) else a


@caught_by("finite")
def is_nan_if_an_su_is_near_1e_8(s, served, q):
    a = right(s, served, q)
    return nan_if_near_1e_8(s, a, s.su_gain, a.su_power, s.su_bandwidth)


@caught_by("finite")
def is_nan_if_a_traded_band_is_near_1e_8(s, served, q):
    a = right(s, served, q)
    return nan_if_near_1e_8(s, a, s.cross_gain, a.traded_power, a.traded_bandwidth)


@caught_by("finite")
def is_nan_if_an_mu_is_near_1e_8(s, served, q):
    a = right(s, served, q)
    return nan_if_near_1e_8(s, a, s.mu_gain, a.mu_power, a.kept_bandwidth)


@caught_by("finite")
def is_nan_if_the_best_link_is_near_1e_8(s, served, q):
    a = right(s, served, q)
    best = s.su_gain.argmax()
    return (
        a if a.traded_power.any() else nan_if_near_1e_8(s, a, s.su_gain[best], a.su_power[best], s.su_bandwidth[best])
    )


@caught_by("C2")
def gives_a_band_to_each_tied_su(s, served, q):
    a, best = right(s, served, q), s.cross_gain == s.cross_gain.max(axis=1, keepdims=True)
    return a.replace(traded_bandwidth=best * a.traded_bandwidth.sum(axis=1, keepdims=True) * (s.cross_gain > 0))


@caught_by("shape")
def returns_only_the_served(s, served, q):
    a = right(s, served, q)
    return a.replace(kept_bandwidth=a.kept_bandwidth[served])


@caught_by("inputs_unchanged")
def empties_served(s, served, q):
    a = right(s, served, q)
    served.clear()
    return a


@caught_by("inputs_unchanged")
def patches_zero_gains_in_place(s, served, q):
    a = right(s, served, q)
    s.su_gain.setflags(write=True)
    s.su_gain[s.su_gain == 0] = 1e-30
    return a
