"""The paper's claims, each turned into a rule and tested on a run."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from spt_cvx.experiments.paper import ACCURACIES, MAX_POWERS_DBM, MU_RATES, PAPER_SCHEMES, Comparison, Convergence
from spt_cvx.experiments.statistics import Estimate
from spt_cvx.experiments.tables import with_interval

# The paper says "near", "constant" and "increases" without numbers. One margin stands for them all.
MARGIN = 0.01
MAX_ROUNDS = 6
_SMALL_CIRCUIT_POWER = 1.0
_KNEE = MAX_POWERS_DBM.index(30)  # The paper's default, and 10 dB above where it says that power stops being scarce.


class Statement(NamedTuple):
    """One of the paper's claims, judged on a run.

    Attributes:
        name: a short key.
        claim: what the paper says.
        holds: whether the run's means meet the rule. None if no draw could be used.
        conclusive: whether the verdict is the same anywhere within the 95% confidence intervals.
        rule: the test that the claim was turned into.
        evidence: the figures, with ± for a 95% confidence interval.
    """

    name: str
    claim: str
    holds: bool | None
    conclusive: bool
    rule: str
    evidence: str

    @property
    def verdict(self) -> str:
        """The judgement in words."""
        if self.holds is None:
            return "no data"
        return ("holds" if self.holds else "does not hold") + ("" if self.conclusive else " (within noise)")


class Condition(NamedTuple):
    """An estimate that must lie strictly between two limits."""

    estimate: Estimate
    above: float = -math.inf
    below: float = math.inf

    @property
    def room(self) -> float:
        """The distance to the nearer limit, which is negative outside them."""
        return min(self.estimate.value - self.above, self.below - self.estimate.value)


def judge(name: str, claim: str, rule: str, conditions: Sequence[Condition], evidence: str) -> Statement:
    """A claim holds if all its conditions do. That is conclusive if all clearly do, or if one clearly does not."""
    if not all(each.estimate.size for each in conditions):
        return Statement(name, claim, None, False, rule, "Too few draws have a solution")
    holds = all(each.room > 0 for each in conditions)
    if holds:
        conclusive = all(each.room > each.estimate.ci95 for each in conditions)
    else:
        conclusive = any(-each.room >= each.estimate.ci95 for each in conditions)
    return Statement(name, claim, holds, conclusive, rule, evidence)


def paper_claims(convergence: Convergence, power: Comparison, circuit: Comparison) -> tuple[Statement, ...]:
    """Return every claim. Trading is Algorithm 2, as in the paper."""
    return (
        _rounds(convergence),
        _near_optimum(power, circuit),
        _saturation(power),
        _throughput_peak(power),
        _lead_with_power(power),
        *_lead_with_circuit_power(circuit),
        _falls_with_circuit_power(circuit),
        _throughput_catches_up(circuit),
        _macro_saving(power),
    )


def _rounds(convergence: Convergence) -> Statement:
    most = {
        accuracy: max((convergence.rounds(rate, accuracy) for rate in MU_RATES), key=lambda mean: mean.value)
        for accuracy in ACCURACIES
    }
    return judge(
        "rounds",
        "Dinkelbach's method needs at most six rounds on average",
        f"At each MU rate, with all MUs served and from q = 1, the mean number of rounds to come within "
        f"{ACCURACIES[-1]:g} of the optimum is at most {MAX_ROUNDS}",
        [Condition(convergence.rounds(rate), below=math.nextafter(MAX_ROUNDS, math.inf)) for rate in MU_RATES],
        "At the slowest rate: " + "; ".join(f"{_text(mean)} rounds to {accuracy:g}" for accuracy, mean in most.items()),
    )


def _near_optimum(*comparisons: Comparison) -> Statement:
    shares = [
        greedy / best
        for each in comparisons
        for greedy, best in zip(each.curve("greedy"), each.curve("exhaustive"), strict=True)
    ]
    least = min(shares, key=lambda share: share.value)
    worst = min(each.worst_greedy_share() for each in comparisons)
    return judge(
        "greedy_near_optimum",
        "Algorithm 2 is near the optimum",
        f"Its mean EE is within {MARGIN:.0%} of exhaustive search's at every maximum power and circuit power",
        [Condition(share, above=1 - MARGIN) for share in shares],
        f"At the worst point its mean is {with_interval(100 * (1 - least.value), 100 * least.ci95)}% short; "
        f"on the worst single draw it is {100 * (1 - worst):.2g}% short",
    )


def _saturation(power: Comparison) -> Statement:
    trading, alone = power.curve("greedy"), power.curve("none")
    return judge(
        "saturation",
        "EE rises with maximum power, and then stays level",
        f"With and without trading, mean EE gains over {MARGIN:.0%} from 0 to 30 dBm, and moves by less up to 40 dBm",
        [*_rises_then_levels(trading), *_rises_then_levels(alone)],
        f"With trading {_along_power(trading)}; without, {_along_power(alone)}",
    )


def _throughput_peak(power: Comparison) -> Statement:
    curve = power.curve("throughput")
    peak = max(range(len(curve)), key=lambda index: curve[index].value)
    return judge(
        "throughput_peak",
        "The EE of throughput maximisation rises with maximum power, and then falls",
        f"Its highest mean EE is over {MARGIN:.0%} above that at 0 dBm and that at 40 dBm",
        [Condition(curve[peak] / end, above=1 + MARGIN) for end in (curve[0], curve[-1])],
        f"It is {_along_power(curve, peak)}",
    )


def _lead_with_power(power: Comparison) -> Statement:
    lead = _difference(power, "greedy", "none")
    dips = [Condition((later - earlier) / lead[_KNEE], above=-MARGIN) for earlier, later in pairwise(lead)]
    return judge(
        "lead_with_power",
        "Trading's lead grows with maximum power, and then levels off",
        f"The difference in mean EE gains over {MARGIN:.0%} from 0 to 30 dBm, moves by less up to 40 dBm, "
        f"and at no step loses {MARGIN:.0%} of its value at 30 dBm",
        [*_rises_then_levels(lead), *dips],
        f"It is {_along_power(lead)}",
    )


def _lead_with_circuit_power(circuit: Comparison) -> list[Statement]:
    count = circuit.values.index(_SMALL_CIRCUIT_POWER) + 1
    ratio = [trading / alone for trading, alone in zip(circuit.curve("greedy"), circuit.curve("none"), strict=True)]
    measures = {"difference": (_difference(circuit, "greedy", "none"), 1e6, " Mbit/J"), "ratio": (ratio, 1.0, "")}
    return [
        judge(
            f"lead_{measure}_with_circuit_power",
            f"Trading's lead grows as circuit power goes from 0.2 to 1 W, as a {measure}",
            f"The {measure} of mean EE with and without trading rises at every step of 0.2 W",
            [Condition(later - earlier, above=0) for earlier, later in pairwise(lead[:count])],
            f"It is {_text(lead[0], size)}{unit} at 0.2 W and {_text(lead[count - 1], size)}{unit} at 1 W, "
            f"a change of {_text(lead[count - 1] - lead[0], size)}",
        )
        for measure, (lead, size, unit) in measures.items()
    ]


def _falls_with_circuit_power(circuit: Comparison) -> Statement:
    steps = [later - earlier for scheme in PAPER_SCHEMES for earlier, later in pairwise(circuit.curve(scheme))]
    return judge(
        "falls_with_circuit_power",
        "Every scheme's EE falls as circuit power rises",
        "Each mean EE falls at every step",
        [Condition(step, below=0) for step in steps],
        f"With trading it is {_along_circuit_power(circuit, circuit.curve('greedy'))}",
    )


def _throughput_catches_up(circuit: Comparison) -> Statement:
    gap = _difference(circuit, "none", "throughput")
    return judge(
        "throughput_catches_up",
        "The gap between no trading and throughput maximisation narrows as circuit power rises",
        "The difference in mean EE falls at every step",
        [Condition(later - earlier, below=0) for earlier, later in pairwise(gap)],
        f"It is {_along_circuit_power(circuit, gap)}",
    )


def _macro_saving(power: Comparison) -> Statement:
    saved, extra = (power.curve("greedy", name)[_KNEE] for name in ("macro_power_saved", "extra_transmit_power"))
    return judge(
        "macro_saving",
        "Trading saves the macro cell power",
        "At 30 dBm, the mean transmit power that the macro cell saves is above 0, and above what the small cell adds",
        [Condition(saved, above=0), Condition(saved - extra, above=0)],
        f"It saves {_text(saved)} W of {_text(power.curve('none', 'macro_power')[_KNEE])} W, "
        f"and the small cell adds {_text(extra)} W",
    )


def _rises_then_levels(curve: Sequence[Estimate]) -> list[Condition]:
    level = [Condition(later / curve[_KNEE], 1 - MARGIN, 1 + MARGIN) for later in curve[_KNEE + 1 :]]
    return [Condition(curve[0] / curve[_KNEE], below=1 / (1 + MARGIN)), *level]


def _difference(comparison: Comparison, ahead: str, behind: str) -> list[Estimate]:
    return [first - second for first, second in zip(comparison.curve(ahead), comparison.curve(behind), strict=True)]


def _along_power(curve: Sequence[Estimate], middle: int = _KNEE) -> str:
    shown = sorted({0, middle, len(curve) - 1})
    return ", ".join(f"{_text(curve[index], 1e6)} Mbit/J at {MAX_POWERS_DBM[index]:g} dBm" for index in shown)


def _along_circuit_power(circuit: Comparison, curve: Sequence[Estimate]) -> str:
    return " and ".join(f"{_text(curve[index], 1e6)} Mbit/J at {circuit.values[index]:g} W" for index in (0, -1))


def _text(estimate: Estimate, size: float = 1.0) -> str:
    return with_interval(estimate.value / size, estimate.ci95 / size)
