"""How often a fault on one single float is found: water-filling code that has no level when it equals a floor."""

import argparse
import time
from dataclasses import replace

import cvxpy as cp
import numpy as np

import spt_cvx as spt
from spt_cvx.verification.campaign import Campaign

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=20)
parser.add_argument("--examples", type=int, default=200)
parser.add_argument("--gives", choices=("variables", "part", "value"), default="variables")
arguments = parser.parse_args()


def for_the_rate(claim):
    def rate(gain, noise, budget):
        return np.sum(np.log1p(gain * claim.closed_form(gain, noise, budget) / noise)) / np.log(2)

    return replace(claim, closed_form=rate, gives="value")


def with_rates_left_out(claim):
    def model(gain, noise, budget):
        power, rate = cp.Variable(len(gain), nonneg=True, name="power"), cp.Variable(len(gain), name="rate")
        limits = [rate <= cp.log(1 + cp.multiply(gain, power) / noise), cp.sum(power) <= budget]
        return cp.Problem(cp.Maximize(cp.sum(rate)), limits)

    return replace(claim, model=model, closed_form=lambda **inputs: {"power": claim.closed_form(**inputs)})


restated = {"variables": lambda claim: claim, "part": with_rates_left_out, "value": for_the_rate}[arguments.gives]
entry = spt.catalogue.entries()["water-filling"]
for name, claim in {"wrong": entry.slips["no-level-at-a-floor"], "right": entry.claim}.items():
    stated = restated(claim)
    start = time.process_time()
    reports = [Campaign(stated, arguments.examples, seed, workers=1).counts() for seed in range(arguments.seeds)]
    failing = sum(report.verdict == "failed" for report in reports)
    at_random = sum(report.origins["at random"].failed for report in reports)
    inconclusive = sum(report.totals.inconclusive for report in reports)
    seconds = (time.process_time() - start) / arguments.seeds
    print(
        f"The {name} formula fails on {failing} of {arguments.seeds} seeds, and on {at_random} examples drawn at "
        f"random. {inconclusive} are inconclusive. {seconds:.1f} s of CPU a run."
    )
