"""TDMA offloading: how many bits each user sends to the server, and for how long.

    minimise    sum(weight (t (2^(bits / (B t)) - 1) noise / gain + (data - bits) C P))
    subject to  sum(t) <= T,  max(data - F T / C, 0) <= bits <= data

    t = bits ln 2 / (B U(price gain / (weight noise))), with the price that fills T
    bits is at its most where priority > price, at its least where priority < price, and fills T where they are equal
    priority = (v ln v - v + 1) weight noise / gain, where v = max(B C P gain / (noise ln 2), 1)

Each user has a weight, a power gain, and data bits to process within T seconds. It offloads bits of them in t seconds.
Its own processor runs at F Hz, and spends C cycles on a bit and P J on a cycle. B is in Hz, and noise in W.
"""

from typing import Any

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked, found_in
from spt_cvx.catalogue._numerics import LN2, Array, lambert_u, share_resource
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    gain=Range(1e-10, 1e-2, "n"),
    weight=Range(0.5, 2, "n"),
    data=Range("1 kB", "500 kB", "n"),
    C=Range(500, 1500, "n"),
    P=Range(1e-12, 2e-10, "n"),
    F=Range("0.1 GHz", "1 GHz", "n"),
    T=Range("20 ms", "1 s"),
    B=Range("10 MHz", "20 MHz"),
    noise=Range(1e-10, 1e-9),
    sizes={"n": (1, 4)},
)


def model(
    gain: Array, weight: Array, data: Array, C: Array, P: Array, F: Array, T: float, B: float, noise: float
) -> cp.Problem:
    bits, t = cp.Variable(len(gain), name="bits"), cp.Variable(len(gain), nonneg=True, name="t")
    sending = cp.multiply(noise / gain, cp.multiply(t, cp.exp(LN2 * bits / (B * t)) - 1))
    constraints = [(cp.sum(t) <= T).set_label("slot"), bits >= np.maximum(data - F * T / C, 0), bits <= data]
    return cp.Problem(cp.Minimize(weight @ (sending + cp.multiply(data - bits, C * P))), constraints)


def _priority(gain: Array, weight: Array, C: Array, P: Array, B: float, noise: float) -> Array:
    v = np.maximum(B * C * P * gain / (noise * LN2), 1)
    return (v * np.log(v) - (v - 1)) * weight * noise / gain


@checked(INPUTS)
def tdma_offloading(
    gain: Array, weight: Array, data: Array, C: Array, P: Array, F: Array, T: float, B: float, noise: float
) -> dict[str, Array]:
    """Return the offloaded bits, and t in s, each of shape (n,)."""
    priority, worth = _priority(gain, weight, C, P, B, noise), gain / (weight * noise)
    bits, t = np.maximum(data - F * T / C, 0), np.zeros(len(gain))
    for user in np.argsort(-priority)[: np.sum(priority > 0)]:
        seconds_per_bit = LN2 / (B * lambert_u(priority[user] * worth))
        room = max(T - bits @ seconds_per_bit, 0) / seconds_per_bit[user]
        bits[user] = min(bits[user] + room, data[user])
        if bits[user] < data[user]:
            break
    if (sends := bits > 0).any():
        t[sends] = share_resource(bits[sends] * LN2 / B, worth[sends], T)
    return {"bits": bits, "t": t}


@found_in(
    "Found in Lemma 4 and Algorithm 1 of the paper, doi:10.1109/TWC.2016.2633522, version of 8 March 2017. "
    "We know of no correction, and Theorem 1 is right. With one user, gain 1e-8, weight 1, data 4e6, C 1000, P 1e-11, "
    "F 1e9, T 0.1, B 1e7 and noise 1e-9, the price is 2.6 and the priority 0.0086."
)
def price_below_top_priority(**example: Any) -> dict[str, Array]:
    """Bounds the price by the top priority, which is too low where the bits that must be sent already fill T."""
    gain, weight, C, P, B, noise = (example[name] for name in ("gain", "weight", "C", "P", "B", "noise"))
    answer = tdma_offloading(**example)
    if (top := _priority(gain, weight, C, P, B, noise).max()) > 0:
        answer["t"] = np.maximum(answer["t"], answer["bits"] * LN2 / (B * lambert_u(top * gain / (weight * noise))))
    return answer


def equal_weights(weight: Array, **example: Any) -> dict[str, Array]:
    """Leaves out the weights."""
    return tdma_offloading(weight=np.ones_like(weight), **example)


ENTRY = Entry(
    "Offloading",
    Claim(INPUTS, model, tdma_offloading),
    price_below_top_priority,
    equal_weights,
    source="You, Huang, Chae and Kim, Energy-Efficient Resource Allocation for Mobile-Edge Computation Offloading, "
    "IEEE Trans. Wireless Commun. 16(3), 2017, Problem P2 and Theorem 1. See "
    "https://doi.org/10.1109/TWC.2016.2633522",
)
