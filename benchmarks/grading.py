"""What the two comparisons of the judge share: their flags, their run over families and seeds, and their table."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from timing import print_table

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.problems.findings import FAULTS, GRADES, Finding, worst

Results = dict[str, dict[int, list[Finding]]]  # By family and seed.
SEEDS_SHOWN = 12


def parser(description: str | None, families: Iterable[str], count: int) -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    names = list(families)
    flags.add_argument("--count", type=int, default=count, help="models in all, over the families")
    flags.add_argument("--family", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    flags.add_argument("--seed", type=int, default=0, help="the first seed of each family")
    flags.add_argument("--workers", type=int, help="default: one for each core")
    flags.add_argument("--show", action="store_true", help="print the model of --family and --seed, and each reply")
    flags.add_argument("--quiet", action="store_true", help="print only the totals, and not each fault as it is found")
    return flags


def run(compare: Callable[[str, int], list[Finding]], arguments: argparse.Namespace) -> Results:
    families = arguments.family
    cases = [(families[k % len(families)], arguments.seed + k // len(families)) for k in range(arguments.count)]
    results: Results = {}
    with ProcessPoolExecutor(arguments.workers) as pool:
        for (family, seed), findings in zip(cases, pool.map(compare, *zip(*cases, strict=True)), strict=True):
            results.setdefault(family, {})[seed] = findings
            for finding in findings:
                if finding.grade not in ("right", "reference off") and not arguments.quiet:
                    print(f"{family} {seed}, {finding}", file=sys.stderr, flush=True)
    return results


def report(results: Results, columns: Mapping[str, Mapping[str, str]]) -> Counter[str]:
    """Print, with these further columns by family, how many models had each grade as their worst. Return the totals."""
    grades = {family: {seed: worst(found) for seed, found in cases.items()} for family, cases in results.items()}
    counts = {family: Counter(by_seed.values()) for family, by_seed in grades.items()}
    counts["all"] = sum(counts.values(), Counter[str]())
    rows = [
        (family, str(n.total()), *(str(n[grade]) for grade in GRADES), *(c.get(family, "") for c in columns.values()))
        for family, n in counts.items()
    ]
    print_table(("Family", "Models", *map(str.capitalize, GRADES), *columns), rows)
    for grade in reversed(GRADES[1:]):
        for family, by_seed in grades.items():
            if seeds := [seed for seed, one in by_seed.items() if one == grade]:
                more = " ..." if len(seeds) > SEEDS_SHOWN else ""
                print(f"{grade}: {family}, seeds {' '.join(map(str, seeds[:SEEDS_SHOWN]))}{more}")
    return counts["all"]


def has_faults(totals: Counter[str]) -> bool:
    return any(totals[grade] for grade in FAULTS)
