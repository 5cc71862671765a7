"""How often a fault on one single float is found: water-filling code that has no level when it equals a floor."""

import argparse
import time

import spt_cvx as spt
from spt_cvx.verification.campaign import Campaign

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=20)
parser.add_argument("--examples", type=int, default=200)
arguments = parser.parse_args()

entry = spt.catalogue.entries()["water-filling"]
for name, claim in {"wrong": entry.slips["no-level-at-a-floor"], "right": entry.claim}.items():
    start = time.process_time()
    reports = [Campaign(claim, arguments.examples, seed, workers=1).counts() for seed in range(arguments.seeds)]
    failing = sum(report.verdict == "failed" for report in reports)
    at_random = sum(report.origins["at random"].failed for report in reports)
    inconclusive = sum(report.totals.inconclusive for report in reports)
    seconds = (time.process_time() - start) / arguments.seeds
    print(
        f"The {name} formula fails on {failing} of {arguments.seeds} seeds, and on {at_random} examples drawn at "
        f"random. {inconclusive} are inconclusive. {seconds:.1f} s of CPU a run."
    )
