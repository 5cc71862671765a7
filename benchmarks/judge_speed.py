"""The judge's CPU time over that of one CVXPY solve with Clarabel, on small models and as a model grows.

Each gets a problem that it has not seen, and neither pays for building it. Each large model has a fresh process, whose
peak memory is read before CVXPY solves it. The data are of size 1, since Clarabel is not accurate at radio scales.
"""

import argparse
import math
import multiprocessing
import resource
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from timing import duration, in_turn, print_table

import spt_cvx as spt
from spt_cvx.catalogue.water_filling import water_filling as fill

SMALL, SMALL_PROBLEMS, RUN = 6, 300, 200
ENOUGH_SECONDS, MOST_ROUNDS = 5.0, 10  # A large model is timed again until either is reached.
MOST_BYTES = 12 * 2**30  # Of address space, so that a dense matrix raises an error and leaves the machine alone.

Built = tuple[cp.Problem, Any]  # With its optimum for check_point, or None for solve_model.


def filling(gain: np.ndarray, budget: float) -> cp.Problem:
    power = cp.Variable(len(gain), nonneg=True, name="power")
    return cp.Problem(cp.Maximize(cp.sum(cp.log(1 + cp.multiply(gain, power)))), [cp.sum(power) <= budget])


def water_filling(size: int) -> Built:
    gain = np.geomspace(0.1, 10, size)
    return filling(gain, size), fill(gain, 1, size)


def bandwidth(size: int) -> Built:
    band, received = cp.Variable(size, nonneg=True, name="band"), np.geomspace(0.1, 10, size)
    problem = cp.Problem(cp.Maximize(cp.sum(-cp.rel_entr(band, band + received))), [cp.sum(band) <= size])
    return problem, size * received / received.sum()


def matched_beam(size: int) -> Built:
    beam, channel = cp.Variable(size // 2, complex=True, name="beam"), np.exp(1j * np.arange(size // 2))
    return cp.Problem(cp.Minimize(cp.sum_squares(beam)), [channel @ beam == 1]), channel.conj() / len(channel)


def soft_threshold(size: int) -> Built:
    x, v = cp.Variable(size, name="x"), np.linspace(-3, 3, size)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - v) / 2 + cp.norm1(x))), v - np.clip(v, -1, 1)


def median(size: int) -> Built:
    """One variable, with a kink at each point."""
    x, points = cp.Variable(name="x"), np.random.default_rng(0).normal(size=size)
    return cp.Problem(cp.Minimize(cp.sum(cp.abs(x - points)))), np.sort(points)[size // 2]


def plant(steps: int) -> Built:
    """A mass, with its position and speed, is brought to rest by a bounded force."""
    x, u = cp.Variable((2, steps + 1), name="x"), cp.Variable((1, steps), name="u")
    moves = x[:, 1:] == np.array([[1, 0.1], [0, 1]]) @ x[:, :-1] + np.array([[0.005], [0.1]]) @ u
    cost = cp.sum_squares(x) + cp.sum_squares(u)
    return cp.Problem(cp.Minimize(cost), [x[:, 0] == np.array([5.0, 0]), moves, cp.abs(u) <= 1]), None


def unstable_plant(steps: int) -> Built:
    """The state grows by half in each step, to 2e9 at 50. Clarabel's status here is wrong, but its time is fair."""
    x, u = cp.Variable(steps + 1, name="x"), cp.Variable(steps, name="u")
    cost = cp.sum_squares(x) + cp.sum_squares(u)
    return cp.Problem(cp.Minimize(cost), [x[0] == 5, x[1:] == 1.5 * x[:-1] + u, cp.abs(u) <= 1]), None


def coupled_plant(steps: int) -> Built:
    """Four states and two inputs, with drawn matrices. The states decay far below the least double."""
    random, x, u = np.random.default_rng(13), cp.Variable((4, steps + 1), name="x"), cp.Variable((2, steps), name="u")
    dynamics, inputs = random.normal(size=(4, 4)), random.normal(size=(4, 2))
    dynamics *= 0.95 / abs(np.linalg.eigvals(dynamics)).max()
    moves = x[:, 1:] == dynamics @ x[:, :-1] + inputs @ u
    cost = cp.sum_squares(x) + 0.1 * cp.sum_squares(u)
    return cp.Problem(cp.Minimize(cost), [x[:, 0] == 10, moves, u <= 1, u >= -1]), None


LARGE = {
    "water-filling": (water_filling, (200, 2_000, 20_000)),
    "soft-threshold": (soft_threshold, (100, 1_000, 10_000)),
    "median": (median, (100, 1_000, 10_000)),
    "plant": (plant, (10, 100, 1_000)),
    "coupled-plant": (coupled_plant, (100, 1_000)),
    "unstable-plant": (unstable_plant, (48, 50)),
}


def judge(problem: cp.Problem, answer: Any) -> str:
    return spt.solve_model(problem).status if answer is None else spt.check_point(problem, answer).outcome


def clarabel(problem: cp.Problem, _: Any = None) -> str:
    try:
        problem.solve("CLARABEL")
    except cp.SolverError:
        return "failed"
    return problem.status


@dataclass
class Timing:
    reply: str
    seconds: float = math.nan


def timed(ask: Callable[..., str], built: Built, limit: float) -> Timing:
    def stop(*_: object) -> None:
        raise KeyboardInterrupt  # No other error is sure to pass through the judge.

    signal.signal(signal.SIGALRM, stop)  # A timer of CPU time would make process_time coarse.
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.process_time()
    try:
        return Timing(ask(*built), time.process_time() - start)
    except KeyboardInterrupt:
        if signal.getitimer(signal.ITIMER_REAL)[0]:  # The user's own Ctrl-C.
            raise
        return Timing(f"over {limit:g} s")
    except MemoryError:
        return Timing("out of memory")
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def measure(name: str, size: int, limit: float) -> tuple[Timing, Timing, float]:
    """Return the judge's least time, CVXPY's, and the judge's peak memory in GB. It needs a fresh process."""
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    build = LARGE[name][0]
    for warm_up in (judge, clarabel):
        warm_up(*build(SMALL))
    ours, theirs = [timed(judge, build(size), limit)], []
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    theirs.append(timed(clarabel, build(size), limit))
    # They take turns, so that a slow spell falls on both alike.
    while len(ours) < MOST_ROUNDS and sum(one.seconds for one in ours + theirs) < ENOUGH_SECONDS:
        ours.append(timed(judge, build(size), limit))
        theirs.append(timed(clarabel, build(size), limit))
    return min(ours, key=lambda one: one.seconds), min(theirs, key=lambda one: one.seconds), peak


def compared(ours: float, theirs: float) -> tuple[str, ...]:
    return *("" if math.isnan(one) else duration(one) for one in (ours, theirs)), ratio(ours, theirs)


def ratio(top: float, bottom: float) -> str:
    return "" if math.isnan(top / bottom) else f"{top / bottom:.2f}"


def growth(name: str, sizes: list[int], limit: float) -> Iterator[tuple[str, ...]]:
    before = math.nan
    for size in sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            try:
                ours, theirs, peak = pool.submit(measure, name, size, limit).result()
            except BrokenProcessPool:
                yield name, f"{size:,}", "the process died"
                return
        times = compared(ours.seconds, theirs.seconds)
        yield name, f"{size:,}", ours.reply, theirs.reply, *times, ratio(ours.seconds, before), f"{peak:.2f} GB"
        before = ours.seconds


def small(build: Callable[[int], Built], together: int) -> tuple[str, ...]:
    """Each takes so many problems in its turn. With one, the other has just emptied the processor's caches."""
    reply, unseen = judge(*build(SMALL)), [build(SMALL) for _ in range(2 * SMALL_PROBLEMS)]
    runs = {
        "judge": lambda: [judge(*unseen.pop()) for _ in range(together)],
        "CVXPY": lambda: [clarabel(*unseen.pop()) for _ in range(together)],
    }
    times = (seconds / together for seconds in in_turn(runs, SMALL_PROBLEMS // together).values())
    return f"{build.__name__.replace('_', '-')}, {together} in a row", reply, *compared(*times)


def whole_run(rounds: int = 5) -> tuple[str, ...]:
    """Here `verify` also draws its examples and builds its models, while CVXPY only solves."""
    inputs = spt.inputs(gain=spt.Range(0.1, 10, SMALL), budget=spt.Range(1, 10))
    claim, random = spt.Claim(inputs, filling, lambda gain, budget: fill(gain, 1, budget)), np.random.default_rng(0)
    unseen = [filling(10 ** random.uniform(-1, 1, SMALL), random.uniform(1, 10)) for _ in range(rounds * RUN)]
    reports: list[spt.verification.Report] = []
    runs = {
        "judge": lambda: reports.append(spt.verify(claim, RUN, seed=len(reports), workers=1)),
        "CVXPY": lambda: [clarabel(unseen.pop()) for _ in range(RUN)],
    }
    times = compared(*in_turn(runs, rounds).values())
    return f"verify, {RUN} examples", " ".join({report.verdict for report in reports}), *times


def main() -> None:
    names = ["small", "run", *LARGE]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--sizes", nargs="+", type=int, help="in place of each large model's own")
    parser.add_argument("--largest", type=int, default=math.inf, help="leave out sizes above this")
    parser.add_argument("--limit", type=float, default=60, help="seconds on the clock for one call")
    arguments = parser.parse_args()
    builds = (water_filling, bandwidth, matched_beam) if "small" in arguments.models else ()
    rows = [small(build, together) for together in (10, 1) for build in builds]
    rows += [whole_run()] if "run" in arguments.models else []
    if rows:
        print_table((f"{SMALL} variables", "Verdict", "Judge", "CVXPY", "Ratio"), rows)
    rows = []
    for name in (name for name in LARGE if name in arguments.models):
        sizes = [size for size in arguments.sizes or LARGE[name][1] if size <= arguments.largest]
        rows += growth(name, sizes, arguments.limit)
    if rows:
        replies, times = ("Judge says", "Clarabel says"), ("Judge", "CVXPY", "Ratio", "Over the size before")
        print_table(("Model", "Size", *replies, *times, "Peak memory"), rows)


if __name__ == "__main__":
    main()
