"""The processor speed that balances energy and delay.

    minimise    kappa cycles f^2 + price cycles / f
    subject to  cycles / f <= deadline,  f <= F

    f = (price / (2 kappa))^(1/3), clipped to [cycles / deadline, F]; infeasible if cycles / deadline > F

A task needs cycles of a processor, which runs at f Hz and spends kappa f^2 J on each. F is in Hz, deadline in s, and
the price of delay in J/s.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs
from spt_cvx.support.errors import InfeasibleError

INPUTS = inputs(
    cycles=Range(1e5, 1e8),
    kappa=Range(1e-29, 1e-26),
    price=Range(1e-5, 10),
    deadline=Range("2 ms", "1 s"),
    F=Range("0.5 GHz", "3 GHz"),
)


def model(cycles: float, kappa: float, price: float, deadline: float, F: float) -> cp.Problem:
    f = cp.Variable(nonneg=True, name="f")
    constraints = [(cycles / f <= deadline).set_label("deadline"), (f <= F).set_label("top speed")]
    return cp.Problem(cp.Minimize(kappa * cycles * f**2 + price * cycles / f), constraints)


@checked(INPUTS)
def cpu_speed(cycles: float, kappa: float, price: float, deadline: float, F: float) -> float:
    """Return the speed in Hz, or raise ``InfeasibleError``."""
    if cycles / deadline > F:
        raise InfeasibleError(f"the deadline needs {cycles / deadline:.6g} Hz, but F is {F:.6g} Hz")
    return np.clip(np.cbrt(price / (2 * kappa)), cycles / deadline, F)


def no_two(cycles: float, kappa: float, price: float, deadline: float, F: float) -> float:
    """Loses the 2 from the derivative of f^2."""
    return cpu_speed(cycles, kappa / 2, price, deadline, F)


ENTRY = Entry(
    "Offloading",
    Claim(INPUTS, model, cpu_speed),
    no_two,
    source="Mao, Zhang and Letaief, Dynamic Computation Offloading for Mobile-Edge Computing With Energy Harvesting "
    "Devices, 2016, Proposition 2, here without its limits on the energy. See "
    "https://doi.org/10.1109/JSAC.2016.2611964",
)
