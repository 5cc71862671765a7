"""How often a hint names the line of a slip. Each slip is put into a copy of a catalogue entry, as a user's file.

The slips are model-labelled. They were written after the edits in spt_cvx/engine/hints/edits.py, of which two were
then changed. The last 20 have had no effect on them.
"""

import argparse
import inspect
import re
import runpy
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import spt_cvx as spt

# An entry, a text in its formula, and the slip that takes its place.
SLIPS = [
    ("band-split", "(2 * slot * lambertw", "(slot * lambertw"),
    ("band-split", "np.sqrt(price * gain * bits)", "np.sqrt(price * gain / bits)"),
    ("cpu-speed", "np.cbrt(price / (2 * kappa))", "np.sqrt(price / (2 * kappa))"),
    ("cpu-speed", "(2 * kappa))", "(3 * kappa))"),
    (
        "cpu-speed",
        "np.clip(np.cbrt(price / (2 * kappa)), cycles / deadline, F)",
        "min(np.cbrt(price / (2 * kappa)), F)",
    ),
    ("cpu-speed", "if cycles / deadline > F", "if cycles * deadline > F"),
    ("efficient-rate", "(M - 1) * fixed", "M * fixed"),
    ("fair-power", "np.expm1(lambertw", "np.exp(lambertw"),
    ("fair-power", "rho * budget / len(q)", "rho * budget"),
    ("fdma", "share_resource(rate * LN2,", "share_resource(rate,"),
    ("fdma", "* b * N0 / gain}", "* band * N0 / gain}"),
    ("group-threshold", "np.linalg.norm(x), tau", "np.linalg.norm(x, 1), tau"),
    ("group-threshold", "np.maximum(np.linalg.norm(x), tau)", "np.linalg.norm(x)"),
    ("huber-prox", "abs(x) > alpha + tau", "x > alpha + tau"),
    ("huber-prox", "x * alpha / (alpha + tau)", "x * tau / (alpha + tau)"),
    ("kept-bandwidth", "(q / xi + lam)", "(q + lam) / xi"),
    ("least-bandwidth", "branch=-1", "branch=0"),
    ("least-bandwidth", "N0 / (gain * power)", "N0 / gain * power"),
    ("link-efficiency", "xi * circuit * gain", "circuit / xi * gain"),
    (
        "link-efficiency",
        "min(np.expm1(lambert_u(xi * circuit * gain / noise)) * noise / gain, budget)",
        "np.expm1(lambert_u(xi * circuit * gain / noise)) * noise / gain",
    ),
    (
        "local-accuracy",
        "np.exp(-lambert_v(upload / training, branch=-1))",
        "2 ** -lambert_v(upload / training, branch=-1)",
    ),
    ("max-min-sinr", "direct[:, None]", "direct[None, :]"),
    ("max-min-sinr", "vectors[:, values.real.argmax()]", "vectors[values.real.argmax()]"),
    ("max-min-sinr", "p / p.sum()", "p / np.linalg.norm(p)"),
    ("mimo-capacity", "Vh.conj().T *", "Vh.T *"),
    ("mimo-capacity", "pour(noise / s**2", "pour(s**2 / noise"),
    ("mvdr", "(a.conj() @ w)", "(a @ w)"),
    ("mvdr", " + noise * np.eye(len(a))", " + noise"),
    ("noma-power", "np.argsort(-gain, kind", "np.argsort(gain, kind"),
    ("noma-power", "(p.sum() + noise / gain[user])", "(p.sum() + noise) / gain[user]"),
    ("noma-rates", "np.cumsum(least[order][::-1])[::-1]", "np.cumsum(least[order])"),
    ("noma-rates", "== order[0]", "== order[-1]"),
    ("noma-rates", "noise / gain[order]", "noise / gain"),
    ("relay-split", "[rd, sr - sd]", "[sr - sd, rd]"),
    ("relay-split", "sd < min(sr, rd)", "sd < sr"),
    ("server-sharing", "np.sqrt(weight * cycles).sum()", "np.sqrt((weight * cycles).sum())"),
    ("singular-value-threshold", "@ Vt", "@ Vt.T"),
    ("sinr-targets", "(cross - np.diag(cross.diagonal()))", "cross"),
    ("sinr-targets", "p.min() < 0 or p.max() > limit", "p.min() < 0 or p.sum() > limit"),
    ("soft-threshold", "np.sign(x) * np.maximum(abs(x) - tau, 0)", "x * (abs(x) > tau)"),
    ("surface-size", "alpha**2 * sr", "alpha * sr"),
    ("surface-size", "np.expm1(LN2 * rate)", "2 ** (rate - 1)"),
    ("tdma-offloading", "np.maximum(data - F * T / C, 0)", "data - F * T / C"),
    ("uav-speed", "** 0.25", "** 1 / 4"),
    ("uniform-forcing", "np.sqrt(limit) * abs(channel)", "limit * abs(channel) ** 2"),
    ("uniform-forcing", "s / channel}", "s / abs(channel)}"),
    (
        "upload-time",
        "slowest, fastest = np.log1p(gain * np.array([p_min, p_max]) / noise)",
        "slowest, fastest = np.log2(1 + gain * np.array([p_min, p_max]) / noise)",
    ),
    ("wireless-powered", "** (2 / 3)", "** (1 / 3)"),
    ("wmmse-precoder", "(s / (s**2 + price))", "(1 / (s + price))"),
    ("zero-forcing-antennas", "return K + np.expm1", "return 1 + np.expm1"),
    ("band-split", "demand(price).sum() - band", "demand(price).max() - band"),
    ("efficient-rate", "/ nu0) / LN2", "/ nu0) * LN2"),
    ("fair-power", "(1 - rho) * budget - extra", "budget - extra"),
    ("fair-power", "budget))) / r", "budget)))"),
    ("huber-prox", "x - tau * np.sign(x)", "x - tau"),
    ("kept-bandwidth", "C * h / ((q / xi + lam) * N0)", "C * h / (q / xi + lam) * N0"),
    ("least-bandwidth", "if c >= 1", "if c >= LN2"),
    ("link-efficiency", "* noise / gain, budget", "* gain / noise, budget"),
    ("local-accuracy", "upload / training", "upload / (upload + training)"),
    ("max-min-sinr", "noise / budget)", "noise)"),
    ("max-min-sinr", "values.real.argmax()]", "0]"),
    ("mvdr", "G @ G.conj().T +", "G.conj() @ G.T +"),
    ("noma-power", "p.sum() + noise", "p[:user].sum() + noise"),
    ("noma-rates", "np.log1p((budget - needed) / slope)", "np.log((budget - needed) / slope)"),
    ("peak-efficiency", "(M - 1) * B * np.exp(-", "(M - 1) * B * np.exp("),
    ("simplex-projection", "pour(-x, total)", "pour(-abs(x), total)"),
    ("sinr-targets", "np.eye(len(direct)) - coupling", "1 - coupling"),
    ("surface-size", "np.sqrt(sd / (sr * rd)) / alpha", "sd / (sr * rd * alpha)"),
    ("uav-speed", "(_GRAVITY * radius) ** 2", "(_GRAVITY * radius**2)"),
    ("zero-forcing-power", "(M - K) * (C + M * D)", "(M - K) * (C + K * D)"),
]


def slipped(name, right, wrong, folder):
    """Return the claim with the slip, and the number of its line."""
    entry = spt.catalogue.entries()[name]
    formula = inspect.unwrap(entry.claim.closed_form)
    text, own = Path(inspect.getfile(formula)).read_text(), inspect.getsource(formula)
    place = text.index(own) + own.rindex(right)
    path = Path(tempfile.mkdtemp(dir=folder), "mine.py")
    path.write_text(text[:place] + wrong + text[place + len(right) :])
    names = runpy.run_path(str(path))
    wrong_formula = inspect.unwrap(names[formula.__name__])
    return replace(entry.claim, closed_form=wrong_formula), text.count("\n", 0, place) + 1


parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
parser.add_argument("entries", nargs="*", help="only the slips in these")
parser.add_argument("--last", type=int, default=len(SLIPS), help="only so many, from the end of the list")
parser.add_argument("--examples", type=int, default=40)
arguments = parser.parse_args()

slips = [slip for slip in SLIPS[-arguments.last :] if slip[0] in arguments.entries or not arguments.entries]
named = elsewhere = 0
began = time.process_time()
with tempfile.TemporaryDirectory() as folder:
    for name, right, wrong in slips:
        claim, line = slipped(name, right, wrong, folder)
        start, report = time.process_time(), spt.verify(claim, arguments.examples)
        repair = next((hint for hint in report.hints if "may be the slip" in hint), "")
        is_named = str(line) in re.findall(r"line (\d+) of", repair)
        named, elsewhere = named + is_named, elsewhere + (bool(repair) and not is_named)
        result = "named" if is_named else "mended elsewhere" if repair else f"{report.verdict}, not mended"
        mended = "".join(re.findall(r"`.*?`", repair)[:1])
        print(f"{name}, {wrong:.40}: {result}, {time.process_time() - start:.1f} s. {mended}", flush=True)
print(
    f"Of {len(slips)} slips, the line is named in {named}, and {elsewhere} more are mended on another line. "
    f"{(time.process_time() - began) / len(slips):.1f} s of CPU a run."
)
