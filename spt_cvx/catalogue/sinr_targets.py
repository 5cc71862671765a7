"""The least powers that meet SINR targets on interfering links.

    minimise    sum(p)
    subject to  direct p >= sinr (cross @ p + noise),  0 <= p <= limit

    p solves (diag(direct / sinr) - cross) @ p = noise; infeasible if that p breaks its limits

Each link has the power gain direct, a target sinr and a power p. cross[i, j] is the gain from transmitter j to receiver
i, and its diagonal is taken as 0. p, noise and limit are in W, and @ is the matrix product.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs
from spt_cvx.support.errors import InfeasibleError

INPUTS = inputs(
    direct=Range(1e-11, 1e-8, "n"),
    cross=Range(1e-14, 1e-11, ("n", "n")),
    sinr=Range(0.01, 30, "n"),
    noise=Range(1e-15, 1e-12),
    limit=Range(0.1, 1),
    sizes={"n": (1, 5)},
)


def model(direct: Array, cross: Array, sinr: Array, noise: float, limit: float) -> cp.Problem:
    p = cp.Variable(len(direct), nonneg=True, name="p")
    targets = cp.multiply(direct, p) >= cp.multiply(sinr, (cross - np.diag(cross.diagonal())) @ p + noise)
    return cp.Problem(cp.Minimize(cp.sum(p)), [targets.set_label("sinr"), (p <= limit).set_label("limit")])


@checked(INPUTS)
def sinr_targets(direct: Array, cross: Array, sinr: Array, noise: float, limit: float) -> Array:
    """Return each link's power in W, shape (n,), or raise ``InfeasibleError``."""
    coupling = (sinr / direct)[:, None] * (cross - np.diag(cross.diagonal()))
    try:
        p = np.linalg.solve(np.eye(len(direct)) - coupling, sinr * noise / direct)
    except np.linalg.LinAlgError:
        raise InfeasibleError("the targets need infinite power") from None
    if p.min() < 0 or p.max() > limit:
        raise InfeasibleError("no powers within the limit meet the targets")
    return p


def transposed(direct: Array, cross: Array, sinr: Array, noise: float, limit: float) -> Array:
    """Swaps transmitters and receivers in cross."""
    return sinr_targets(direct, cross.T, sinr, noise, limit)


ENTRY = Entry("Power control", Claim(INPUTS, model, sinr_targets), transposed)
