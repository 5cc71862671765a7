"""The general judge's time: against one CVXPY solve of a small model, and as the model grows."""

from collections.abc import Callable
from functools import cache, partial

import cvxpy as cp
import numpy as np
from timing import duration, in_turn, print_table

import spt_cvx as spt

SIZES = (250, 500, 1000)
ROUNDS = 30


# The data are of size 1, since CVXPY's solvers are not accurate at radio scales.


def water_filling(size: int) -> cp.Problem:
    power, gain = cp.Variable(size, nonneg=True, name="power"), np.geomspace(0.1, 10, size)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(1 + cp.multiply(gain, power)))), [cp.sum(power) <= size])


def bandwidth(size: int) -> cp.Problem:
    band, received = cp.Variable(size, nonneg=True, name="band"), np.geomspace(0.1, 10, size)
    return cp.Problem(cp.Maximize(cp.sum(-cp.rel_entr(band, band + received))), [cp.sum(band) <= size])


def matched_beam(size: int) -> cp.Problem:
    beam, channel = cp.Variable(size // 2, complex=True, name="beam"), np.exp(1j * np.arange(size // 2))
    return cp.Problem(cp.Minimize(cp.sum_squares(beam)), [channel @ beam == 1])


def soft_threshold(size: int) -> cp.Problem:
    x = cp.Variable(size, name="x")
    return cp.Problem(cp.Minimize(cp.sum_squares(x - np.linspace(-3, 3, size)) / 2 + cp.norm1(x)))


def against_cvxpy(build: Callable[[int], cp.Problem]) -> tuple[str, ...]:
    """Each gets a problem that it has not seen, as in a run over many examples."""
    answer, problems = spt.solve_model(build(6)).variables, [build(6) for _ in range(2 * ROUNDS)]
    runs = {"judge": lambda: spt.check_point(problems.pop(), answer), "CVXPY": lambda: problems.pop().solve("CLARABEL")}
    ours, theirs = in_turn(runs, ROUNDS).values()
    return build.__name__, duration(ours), duration(theirs), f"{ours / theirs:.2f}"


@cache
def optimum(build: Callable[[int], cp.Problem], size: int) -> dict[str, np.ndarray]:
    return spt.solve_model(build(size)).variables


def growth(build: Callable[[int], cp.Problem], factor: float, outcome: str) -> tuple[str, ...]:
    times = []
    for size in SIZES:
        answer = {name: factor * value for name, value in optimum(build, size).items()}
        check = partial(spt.check_point, build(size), answer)
        assert check().outcome == outcome
        times += in_turn({size: check}, 2).values()
    exponent = np.polyfit(np.log(SIZES), np.log(times), 1)[0]
    return build.__name__, outcome, *map(duration, times), f"{exponent:.1f}"


def main() -> None:
    smooth = (water_filling, bandwidth, matched_beam)
    print_table(("6 variables", "Judge", "CVXPY", "Ratio"), map(against_cvxpy, smooth))
    rows = [growth(build, *case) for build in (*smooth, soft_threshold) for case in ((1, "passed"), (0.97, "failed"))]
    print_table(("Model", "Answer", *(f"{size} variables" for size in SIZES), "Exponent"), rows)


if __name__ == "__main__":
    main()
