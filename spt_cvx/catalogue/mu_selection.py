"""Which macro users a small cell serves, in spectrum-power trading.

    maximise    (C(B, g p) + sum(serve C(W - w, cross s))) / (sent / xi + circuit)
    subject to  C(w, h q) >= serve rate,  w <= W,  each serve is 0 or 1
                sent = p + sum(serve (q + s)) <= budget,  p, q, s, w >= 0

    serve = the best of all sets, each at the water level that maximises the ratio or spends the budget
    p = B max(level - N0 / g, 0),  s = (W - w) max(level - N0 / cross, 0)
    w = min(rate ln 2 / U(worth h / N0), W),  worth = level ln(level cross / N0) - s / (W - w), or 0 if s is

C(b, r) = b log2(1 + r / (N0 b)) is the rate in b Hz with r W received. The cell has one user of its own, to which it
sends p W in B = 180 kHz with the power gain g. Each macro user has a band of W = 240 kHz. One that is served gets rate
bit/s from q W in w Hz, with the gain h. In the rest of that band the cell sends s W to its own user, with the gain
cross. budget and circuit are in W, the noise density N0 is -174 dBm/Hz, and the amplifier's efficiency xi is 0.38.
"""

from itertools import product

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, Array, lambert_u, price_at_zero
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

B, W, N0, XI = 180e3, 240e3, 10**-20.4, 0.38

INPUTS = inputs(
    g=Range(1e-14, 1e-12),
    h=Range(2e-13, 1e-12, "k"),
    cross=Range(1e-11, 1e-8, "k"),
    rate=Range("600 kbit/s", "1 Mbit/s"),
    budget=Range(0.01, 0.1),
    circuit=Range(0.1, 2),
    sizes={"k": 2},
)


def model(g: float, h: Array, cross: Array, rate: float, budget: float, circuit: float) -> cp.Problem:
    serve, p = cp.Variable(len(h), boolean=True, name="serve"), cp.Variable(nonneg=True, name="p")
    w, q, s = (cp.Variable(len(h), nonneg=True, name=name) for name in "wqs")

    def capacity(band: cp.Expression | float, received: cp.Expression) -> cp.Expression:
        return cp.multiply(band, cp.log(1 + received / (N0 * band))) / LN2

    total, sent = capacity(B, g * p) + serve @ capacity(W - w, cp.multiply(cross, s)), p + serve @ (q + s)
    constraints = [
        (capacity(w, cp.multiply(h, q)) >= rate * serve).set_label("rate"),
        (w <= W).set_label("band"),
        (sent <= budget).set_label("budget"),
    ]
    return cp.Problem(cp.Maximize(total / (sent / XI + circuit)), constraints)


def _serving(
    serve: Array, g: float, h: Array, cross: Array, rate: float, budget: float, circuit: float
) -> tuple[float, dict[str, Array]]:
    """Return the best efficiency with this set of macro users, or 0 if it is infeasible, and the variables."""

    def at(level: float) -> tuple[float, float, dict[str, Array]]:
        own, traded = max(level, N0 / g), np.maximum(level, N0 / cross)
        density, nats_per_hertz = traded - N0 / cross, np.log(traded / (N0 / cross))
        worth = np.maximum(traded * nats_per_hertz - density, 0)
        w = rate * LN2 / np.maximum(lambert_u(worth * h / N0), rate * LN2 / W)
        w = np.where(serve, np.minimum(w, W), W / 2)  # Any w will do for a user who is not served.
        p, q, s = B * (own - N0 / g), serve * w * np.expm1(rate * LN2 / w) * N0 / h, serve * (W - w) * density
        nats = B * np.log(own * g / N0) + serve @ ((W - w) * nats_per_hertz)
        return nats, p + np.sum(q + s), {"serve": serve, "p": np.array(p), "w": w, "q": q, "s": s}

    def room(level: float) -> float:
        nats, sent, _ = at(level)
        return min(sent + XI * circuit - level * nats, budget - sent)

    if at(0)[1] >= budget:
        return 0.0, {}
    nats, sent, variables = at(price_at_zero(room, N0 / g))
    return nats / LN2 / (sent / XI + circuit), variables


@checked(INPUTS)
def mu_selection(g: float, h: Array, cross: Array, rate: float, budget: float, circuit: float) -> dict[str, Array]:
    """Return p in W; and serve, w in Hz, and q and s in W, each of shape (k,)."""
    sets = map(np.array, product((0.0, 1.0), repeat=len(h)))
    return max((_serving(one, g, h, cross, rate, budget, circuit) for one in sets), key=lambda found: found[0])[1]


def first_come(g: float, h: Array, cross: Array, rate: float, budget: float, circuit: float) -> dict[str, Array]:
    """Adds each macro user in turn if that raises the efficiency, and never gives one up for a better one."""
    best, variables = _serving(np.zeros(len(h)), g, h, cross, rate, budget, circuit)
    for user in np.eye(len(h)):
        efficiency, with_user = _serving(variables["serve"] + user, g, h, cross, rate, budget, circuit)
        if efficiency > best:
            best, variables = efficiency, with_user
    return variables


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, mu_selection),
    first_come,
    source="The problem is that of Wu, Li, Chen and Ng, Spectrum-Power Trading for Energy-Efficient Small Cell, "
    "https://arxiv.org/abs/1607.03227, here with one user of the cell's own and no least rate for it.",
)
