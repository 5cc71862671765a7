"""How often a default run finds a fault on 0.1% of an input's range, and what looking for it costs."""

import argparse
import time
from dataclasses import replace
from random import Random

import numpy as np

import spt_cvx as spt
from spt_cvx.engine import survey
from spt_cvx.engine.choices import along
from spt_cvx.verification.campaign import Campaign

WIDTH = 1e-3  # Of the range, or of its decades.
ERROR = 0.1
# An entry of the catalogue, and the input in which the fault lies.
PLACES = {"cpu-speed": None, "water-filling": "budget", "mvdr": "noise", "fdma": "band"}


def scaled(answer, factor):
    return {name: one * factor for name, one in answer.items()} if isinstance(answer, dict) else answer * factor


def with_a_branch(formula, name, low, high):
    def faulty(**inputs):
        if low < inputs[name] < high:
            return scaled(formula(**inputs), 1 - ERROR)
        return formula(**inputs)

    return faulty


def with_a_mask(formula, name, low, high):
    middle, half = (low + high) / 2, (high - low) / 2
    return lambda **inputs: scaled(formula(**inputs), 1 - ERROR * (abs(inputs[name] - middle) < half))


def with_no_comparison(formula, name, low, high):
    """As in compiled code or a MATLAB file, nothing but the answer shows it."""
    return lambda **inputs: scaled(formula(**inputs), 1 - ERROR * (np.searchsorted([low, high], inputs[name]) % 2))


def interval(allowed, seed):
    """Return 0.1% of the range on even seeds, and of its decades on odd ones."""
    share = Random(seed).uniform(0, 1 - WIDTH)
    if seed % 2:
        return [along(allowed.low, allowed.high, one) for one in (share, share + WIDTH)]
    return [allowed.low + one * (allowed.high - allowed.low) for one in (share, share + WIDTH)]


def seconds(claim, seed):
    start = time.process_time()
    report = Campaign(claim, seed=seed).counts()
    assert report.passed, report
    return time.process_time() - start


def cost(claim, seeds):
    """Return the CPU time of a default run of a right formula, with sweeps and without."""
    Campaign(claim, 4).counts()  # Loads the judge.
    usual, times = survey.EXAMPLES_PER_SWEEP, [0.0, 0.0]
    for seed in range(seeds):
        for column, survey.EXAMPLES_PER_SWEEP in enumerate((usual, 10**9)):
            times[column] += seconds(claim, seed) / seeds
    survey.EXAMPLES_PER_SWEEP = usual
    return times


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("entries", nargs="*", default=list(PLACES))
parser.add_argument("--seeds", type=int, default=10)
parser.add_argument("--timed-seeds", type=int, default=2)
arguments = parser.parse_args()

for entry_name in arguments.entries:
    entry = spt.catalogue.entries()[entry_name]
    name = PLACES.get(entry_name) or next(name for name, one in entry.ranges.items() if not one.shape)
    formula = entry.claim.closed_form.__wrapped__  # Without the catalogue's checks of its arguments.
    swept, unswept = cost(replace(entry.claim, closed_form=formula), arguments.timed_seeds)
    print(f"{entry_name}: a run takes {swept:.2f} s of CPU, and {unswept:.2f} s without sweeps", flush=True)
    for fault in (with_a_branch, with_a_mask, with_no_comparison) if arguments.seeds else ():
        found = 0
        for seed in range(arguments.seeds):
            faulty = fault(formula, name, *interval(entry.ranges[name], seed))
            found += Campaign(replace(entry.claim, closed_form=faulty), seed=seed).counts().verdict == "failed"
        print(f"  a fault {fault.__name__.replace('_', ' ')}: found on {found} of {arguments.seeds} seeds", flush=True)
