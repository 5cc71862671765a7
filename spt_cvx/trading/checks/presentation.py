"""The trading problem's checks and units, and its examples as text and in files. It loads no backend."""

from typing import Any

import numpy as np

from spt_cvx.engine.encoding import source
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import checks_around
from spt_cvx.trading.checks.strategies import Case, checked_case
from spt_cvx.trading.fields import PAPER_VALUES
from spt_cvx.trading.scenario import Scenario

_CONSTRAINTS = {
    "non_negative": "no value is negative",
    "C1": "total power is within max_power",
    "C2": "each MU's band is not overdrawn",
    "C3": "each served MU gets its rate",
    "C4": "the SUs get min_rate",
}
_VARIANTS = {"permutation": "still right with the users in another order", "units": "still right in other units"}
_UNITS = {
    **dict.fromkeys(("su_bandwidth", "mu_bandwidth", "kept_bandwidth", "traded_bandwidth"), "Hz"),
    **dict.fromkeys(("circuit_power", "max_power", "su_power", "mu_power", "traded_power"), "W"),
    **dict.fromkeys(("mu_rate", "min_rate"), "bit/s"),
    "noise_psd": "W/Hz",
    "q": "bit/J",
}


class TradingPresentation(Presentation):
    checks, units = checks_around(_CONSTRAINTS) | _VARIANTS, _UNITS
    footnote, subject = "Any other field has the paper's value.", "a backend"

    def inputs(self, example: Case) -> dict[str, Any]:
        return _stated_fields(example.scenario) | {"served": example.served, "q": example.q}

    def stored(self, example: Case) -> dict[str, Any]:
        # With "scenario" at the top, the file can also be given to `spt-cvx solve`.
        return example._asdict() | {"scenario": example.scenario.to_dict()}

    def restored(self, content: dict[str, Any]) -> Case:
        return checked_case(Scenario(**content["scenario"]), content["served"], content["q"])

    def test_lines(self, example: Case) -> tuple[str, list[str]]:
        keywords = [f"    {name}={source(value)}," for name, value in _stated_fields(example.scenario).items()]
        last = f"example = (scenario, {example.served}, {source(example.q)})  # scenario, served, q"
        return "import spt_cvx as spt", ["scenario = spt.Scenario(", *keywords, ")", last]


PRESENTATIONS["trading"] = TradingPresentation()


def _stated_fields(scenario: Scenario) -> dict[str, Any]:
    """Return the fewest keywords that build this scenario: the paper's values are left out, and equals given once."""
    stated = {}
    for name, value in scenario.to_dict().items():
        distinct = np.unique(value).tolist()
        if name not in PAPER_VALUES or len(distinct) > 1:
            stated[name] = value
        elif distinct not in ([], [PAPER_VALUES[name]]):
            stated[name] = distinct[0]
    return stated
