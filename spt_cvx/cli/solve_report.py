"""What ``spt-cvx solve`` prints."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import spt_cvx as spt
from spt_cvx.cli.solve_check import Check, Request
from spt_cvx.cli.solve_format import dbm, in_megabits, kilo, mega, power, printable
from spt_cvx.files.reader import ScenarioFile
from spt_cvx.support.text_table import table
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends import Backend, backend_name
from spt_cvx.trading.result import Result
from spt_cvx.trading.scenario import Scenario

_CONSTRAINTS = {"max_power": "max_power (C1)", "min_rate": "min_rate (C4)"}
_UNITS = {"energy_efficiency": "Mbit/J", "throughput": "Mbit/s"}
_PARAMETERS: dict[str, Callable[[float], str]] = {
    **dict.fromkeys(("su_bandwidth", "mu_bandwidth"), lambda hertz: f"{hertz / 1e3:.6g} kHz"),
    "mu_rate": lambda rate: f"{rate / 1e3:.6g} kbit/s",
    "noise_psd": lambda density: f"{dbm(density)} dBm/Hz",
    "pa_efficiency": lambda share: f"{100 * share:.4g}%",
    **dict.fromkeys(("circuit_power", "max_power"), power),
    "min_rate": lambda rate: f"{rate / 1e6:.6g} Mbit/s",
}
_MOST_LISTED = 20


def report(title: str, loaded: ScenarioFile, result: Any, checks: list[Check], request: Request) -> Iterator[str]:
    """Yield the lines for one scenario and its ``Result``, or for a batch and its ``BatchResult``."""
    scenario, labels = loaded.scenario, loaded.labels
    mus = [printable(str(label)) for label in labels.mu or range(scenario.mu_count)]
    sus = [printable(str(label)) for label in labels.su or range(scenario.su_count)]
    rows = "" if isinstance(scenario, Scenario) else f"{_count(len(scenario), 'scenario')} of "
    yield f"{printable(title)}: {rows}{_count(len(sus), 'SU')} and {_count(len(mus), 'MU')}"
    yield f"Backend {backend_name(request.backend)}, selection {request.selection}, objective {request.objective}"
    sections = [_parameters(loaded)]
    if not isinstance(scenario, Scenario):
        sections.append(_rows(result, labels.scenario, mus, checks))
    else:
        reference = _reference_backend(request.backend)
        if result.allocation is not None:
            sections += [_mu_table(scenario, result, mus, sus, reference)] if mus else []
            sections.append(_su_table(scenario, result.allocation, sus))
        sections += [_summary(scenario, result, mus, reference), *(_check(check, result, mus) for check in checks)]
    for section in sections:
        yield ""
        yield from section


def _reference_backend(backend: str | Backend) -> str | Backend:
    """Return what gives the figures beside a result: never a backend that may be wrong, nor analytic code unasked."""
    if backend == "analytic":
        return backend
    from spt_cvx.trading.oracle_bounds import oracle_backend

    return oracle_backend


def _count(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _named(served: Sequence[int], mus: list[str]) -> str:
    more = f" and {len(served) - _MOST_LISTED:,} more" if len(served) > _MOST_LISTED else ""
    return ", ".join(mus[mu] for mu in served[:_MOST_LISTED]) + more or "none"


def _parameters(loaded: ScenarioFile) -> Iterator[str]:
    rows = [("Parameter", "Value", "From")]
    for field, show in _PARAMETERS.items():
        values = np.asarray(getattr(loaded.scenario, field))
        if values.size:
            ends = dict.fromkeys(show(float(end)) for end in (values.min(), values.max()))
            origin = "flag" if field in loaded.overridden else "file"
            rows.append((field, " to ".join(ends), "paper (default)" if field in loaded.paper_values else origin))
    return table(rows, "<<<")


def _mu_table(
    scenario: Scenario, result: Result, mus: list[str], sus: list[str], reference: str | Backend
) -> Iterator[str]:
    allocation, served = result.allocation, set(result.served)
    assert allocation is not None
    rows = [
        ("MU", "Served", "Trading EE", "Keeps", "Power", "Trades", "To SU", "Power"),
        ("", "", "Mbit/J", "kHz", "dBm", "kHz", "", "dBm"),
    ]
    for mu, efficiency in enumerate(spt.trading_efficiency(scenario, reference)):
        shares = ("-",) * 5
        if mu in served:
            traded = allocation.traded_bandwidth[mu]
            shares = (
                kilo(allocation.kept_bandwidth[mu]),
                dbm(allocation.mu_power[mu]),
                kilo(traded.sum()),
                _named(np.flatnonzero(traded > 0).tolist(), sus),
                dbm(allocation.traded_power[mu].sum()),
            )
        rows.append((mus[mu], "yes" if mu in served else "no", mega(efficiency), *shares))
    return table(rows, "<<>>>><>")


def _su_table(scenario: Scenario, allocation: Allocation, sus: list[str]) -> Iterator[str]:
    rows = [("SU", "Own band", "Power", "Traded band", "Power"), ("", "kHz", "dBm", "kHz", "dBm")]
    traded = allocation.traded_bandwidth.sum(axis=0), allocation.traded_power.sum(axis=0)
    for su, own_band, own_power, band, watts in zip(
        sus, scenario.su_bandwidth, allocation.su_power, *traded, strict=True
    ):
        rows.append((su, kilo(own_band), dbm(own_power), kilo(band), dbm(watts)))
    return table(rows, "<>>>>")


def _summary(scenario: Scenario, result: Result, mus: list[str], reference: str | Backend) -> Iterator[str]:
    rows = [("Status", f"{result.status}: {in_megabits(result.reason)}" if result.reason else result.status)]
    if result.allocation is not None:
        rows += [
            ("MUs served", _named(result.served, mus)),
            ("Energy efficiency", f"{mega(result.energy_efficiency)} Mbit/J"),
            ("Rate of the SUs", f"{mega(result.rate)} Mbit/s"),
            ("Transmit power", power(result.transmit_power)),
            ("Power consumed", power(result.power)),
            ("Binding constraint", " and ".join(map(_CONSTRAINTS.__getitem__, result.binding)) or "neither C1 nor C4"),
            ("Gain over not trading", _gain(scenario, result, reference)),
        ]
        if result.status != "optimal":
            bound = f"{mega(result.upper_bound)} {_UNITS[result.objective]}"
            rows.append(("Upper bound", f"{bound}, so at most {100 * max(result.gap, 0):.3g}% short of the best"))
    return table(rows, "<<")


def _gain(scenario: Scenario, result: Result, reference: str | Backend) -> str:
    if not result.served:
        return "none: no MU is served"
    alone = spt.solve(scenario, reference, "none", result.objective)
    if alone.allocation is None:
        return "there is no solution without trading"
    share = f"{100 * (result.value / alone.value - 1):+.1f}%, " if alone.value else ""
    return f"{share}from {mega(alone.value)} {_UNITS[result.objective]}"


def _check(check: Check, result: Result, mus: list[str]) -> Iterator[str]:
    certificate, oracle, unit = check.certificate, check.oracle, _UNITS[result.objective]
    if oracle is None or oracle.allocation is None:
        rows = [("Conic oracle", oracle.status if oracle else f"no answer: {check.oracle_failure}")]
    else:
        found = f"{mega(oracle.value)} {unit} by {oracle.solver}, serving {_named(oracle.served, mus)}"
        rows = [("Conic oracle", found)]
        if result.allocation is not None and oracle.value:
            rows.append(("Relative difference", f"{result.value / oracle.value - 1:+.1e}"))
    rows.append(("Certificate", "interval arithmetic" if certificate.interval else "floating point"))
    if certificate.residuals is not None:
        residuals = (f"{name.upper()} {value + 0.0:.1e}" for name, value in certificate.residuals._asdict().items())
        rows.append(("  residuals (> 0 is broken)", ", ".join(residuals)))
    if certificate.proves_infeasible:
        rows.append(("  proves infeasible", in_megabits(certificate.reason)))
    elif result.allocation is not None:
        rows.append(("  upper bound, these MUs", f"{mega(certificate.upper_bound)} {unit}, gap {certificate.gap:.1e}"))
    if check.selection_bound > -np.inf and (
        result.allocation is None or check.selection_bound != certificate.upper_bound
    ):
        rows.append(("  upper bound, any MUs", f"{mega(check.selection_bound)} {unit}"))
    rows.append(("Check", f"{check.verdict}: {check.reason}"))
    return table(rows, "<<")


def _rows(result: "spt.BatchResult", names: Sequence[str], mus: list[str], checks: list[Check]) -> Iterator[str]:
    rows = [
        ("Scenario", "Status", "EE", "Rate", "Power", "Check" if checks else "", "MUs served, or why none"),
        ("", "", "Mbit/J", "Mbit/s", "dBm", "", ""),
    ]
    statuses = result.status.tolist()
    solved = np.isin(statuses, ("optimal", "feasible"))
    for row, name in enumerate(names or range(len(result))):
        efficiency, rate = mega(result.energy_efficiency[row]), mega(result.rate[row])
        watts = dbm(result.transmit_power[row]) if solved[row] else "-"
        served = result.served[row].nonzero()[0].tolist()
        remark = _named(served, mus) if solved[row] else in_megabits(result.reason[row])
        verdict = checks[row].verdict if checks else ""
        if verdict not in ("", "confirmed"):
            remark += f"; {checks[row].reason}"
        rows.append((printable(str(name)), statuses[row], efficiency, rate, watts, verdict, remark))
    yield from table(rows, "<<>>><<")
    totals = [("Status", _tally(statuses))]
    if solved.any():
        mean = mega(result.energy_efficiency[solved].mean())
        totals.append(("Mean energy efficiency", f"{mean} Mbit/J over the {solved.sum():,} solved"))
    if checks:
        totals.append(("Check", _tally([check.verdict for check in checks])))
    yield ""
    yield from table(totals, "<<")


def _tally(words: Sequence[str]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in Counter(words).most_common())
