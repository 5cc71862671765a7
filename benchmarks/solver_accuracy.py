"""How often each conic solver is wrong or fails on the verifier's strategies, alone and inside its backend.

    python benchmarks/solver_accuracy.py [--examples 100] [--seed 0] [--scs]

"Alone" is one solve of the scaled, exact model at the solver's default tolerances, taken at its word. An answer is
wrong if it breaks a constraint by more than 1e-6, or if its objective is more than 1e-6 from the certified optimum.
"""

import argparse
import tempfile
import time
from collections import Counter
from contextlib import chdir

import cvxpy as cp
from hypothesis import HealthCheck, Phase, given, seed, settings

import spt_cvx as spt
from spt_cvx._oracle.trading.bound import dual_bound
from spt_cvx._oracle.trading.scaling import Scaling
from spt_cvx._oracle.trading.solvers import SolverFailure, installed
from spt_cvx._oracle.trading.subproblem import raw_solve
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE
from spt_cvx.verification.strategies import REGIMES, Case, cases

OUTCOMES = ("right", "wrong", "falsely infeasible", "failed")


def draw_cases(examples: int, first_seed: int) -> list[Case]:
    drawn: list[Case] = []
    for offset, regime in enumerate(REGIMES):

        @seed(first_seed * len(REGIMES) + offset)
        @settings(
            max_examples=examples,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(cases(regime))
        def collect(case: Case) -> None:
            drawn.append(case)

        collect()
    return drawn


def alone(solver: str, case: Case) -> spt.Allocation:
    try:
        return spt.Allocation(*raw_solve(Scaling(dual_bound(*case)), solver, {})[1])
    except SolverFailure as failure:
        infeasible = failure.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE)
        raise (spt.InfeasibleError if infeasible else spt.SolverError)(str(failure)) from failure


def report(label: str, name: str, on_its_own: bool, feasible: list[Case]) -> None:
    counts: Counter[str] = Counter()
    worst, start = 0.0, time.process_time()
    for case in feasible:
        try:
            allocation = alone(name, case) if on_its_own else spt.get_backend(name)(*case)
        except (spt.InfeasibleError, spt.SolverError) as error:
            counts["failed" if isinstance(error, spt.SolverError) else "falsely infeasible"] += 1
            continue
        certificate = spt.certify(case.scenario, case.served, allocation, q=case.q)
        assert certificate.residuals is not None
        error_size = max(abs(certificate.gap), *certificate.residuals)
        counts["right" if error_size <= OPTIMALITY_TOLERANCE else "wrong"] += 1
        worst = max(worst, error_size)
    milliseconds = 1e3 * (time.process_time() - start) / len(feasible)
    cells = " | ".join(f"{counts[outcome]} ({counts[outcome] / len(feasible):.1%})" for outcome in OUTCOMES)
    print(f"| {label} | {cells} | {worst:.0e} | {milliseconds:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--examples", type=int, default=100, help=f"for each of the {len(REGIMES)} regimes")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scs", action="store_true", help="also try SCS, which takes ten times as long")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, chdir(folder):  # Hypothesis writes into the working directory.
        drawn = draw_cases(arguments.examples, arguments.seed)
    feasible = [case for case in drawn if not dual_bound(*case).proves_infeasible]
    print(f"{len(feasible)} feasible subproblems, of {len(drawn)} drawn\n")
    print(f"| | {' | '.join(OUTCOMES)} | worst error | ms of CPU each |\n|{'---|' * (len(OUTCOMES) + 3)}")
    wanted = ("ecos", "clarabel", "scs") if arguments.scs else ("ecos", "clarabel")
    names = [name for name in wanted if installed(name)]
    for name in names:
        report(f"{name} alone", name, True, feasible)
    for name in [*names, "conic"]:
        report(f'backend "{name}"', name, False, feasible)


if __name__ == "__main__":
    main()
