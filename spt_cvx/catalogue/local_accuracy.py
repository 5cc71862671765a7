"""Federated learning: how accurately to train between two uploads.

    minimise    (upload - training ln(theta)) / (1 - theta)  over 0 < theta < 1

    theta = -1 / W_-1(-exp(-1 - upload / training))

Reaching the relative error theta takes -ln(theta) passes over the local data, and the rounds grow as 1 / (1 - theta).
upload is the cost of one upload and training that of one pass, both in J.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import lambert_v
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(upload=Range(1e-4, 10), training=Range(1e-3, 100))


def model(upload: float, training: float) -> cp.Problem:
    theta = cp.Variable(nonneg=True, name="theta")
    return cp.Problem(cp.Minimize((upload - training * cp.log(theta)) / (1 - theta)), [theta <= 1])


@checked(INPUTS)
def local_accuracy(upload: float, training: float) -> float:
    """Return theta, between 0 and 1."""
    return np.exp(-lambert_v(upload / training, branch=-1))


def wrong_branch(upload: float, training: float) -> float:
    """Takes -W on the principal branch, which also lies between 0 and 1."""
    return np.exp(lambert_v(upload / training, branch=0))


ENTRY = Entry(
    "Offloading",
    Claim(INPUTS, model, local_accuracy),
    wrong_branch,
    source="Tran, Bao, Zomaya, Nguyen and Hong, Federated Learning over Wireless Networks, IEEE INFOCOM 2019. Read "
    "in the authors' code: https://github.com/nhatminh/FEDL-INFOCOM, Solving_sub3, which finds the same root "
    "numerically.",
)
