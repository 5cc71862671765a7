"""Scenarios that several test modules share."""

import json
from pathlib import Path

import numpy as np
import pytest

import spt_cvx as spt

DATA = Path(__file__).parent / "data"

# 96 scenarios in 8 families, with answers computed to 40 digits. tests/data/README.md gives the layout.
REFERENCE = json.loads((DATA / "reference.json").read_text())
each_reference_case = pytest.mark.parametrize("case", REFERENCE, ids=[case["name"] for case in REFERENCE])

# What the project promises against the reference answers, relative, in efficiency and in every constraint.
ANALYTIC_ACCURACY = 1e-9
CONIC_ACCURACY = 1e-6


def reference_scenario(name):
    return spt.Scenario(**next(case["scenario"] for case in REFERENCE if case["name"] == name))


def close(expected, accuracy=ANALYTIC_ACCURACY):
    """Purely relative: pytest's default absolute tolerance would pass any two numbers at radio scales."""
    return pytest.approx(np.asarray(expected, dtype=float), rel=accuracy, abs=0, nan_ok=True)
