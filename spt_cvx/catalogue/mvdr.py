"""The minimum-variance distortionless (MVDR, or Capon) beamformer.

    minimise    w' R w,  where R = G G' + noise I
    subject to  a' w = 1

    w = inv(R) a / (a' inv(R) a)

w holds the complex weights of the antennas, a is the array's response to the wanted signal, and ' is the conjugate
transpose. Each column of G is an interferer's complex amplitude at the antennas, in sqrt(W). noise is in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    a=Range(0.1, 1, "n", complex=True),
    G=Range(1e-8, 1e-4, ("n", "k"), complex=True),
    noise=Range(1e-15, 1e-12),
    sizes={"n": (1, 6), "k": (1, 3)},
)


def model(a: Array, G: Array, noise: float) -> cp.Problem:
    w, R = cp.Variable(len(a), complex=True, name="w"), G @ G.conj().T + noise * np.eye(len(a))
    output = cp.real(cp.quad_form(w, (R + R.conj().T) / 2))
    return cp.Problem(cp.Minimize(output), [(a.conj() @ w == 1).set_label("distortionless")])


@checked(INPUTS)
def mvdr(a: Array, G: Array, noise: float) -> Array:
    """Return the complex weights, shape (n,)."""
    w = np.linalg.solve(G @ G.conj().T + noise * np.eye(len(a)), a)
    return w / (a.conj() @ w)


def transposed(a: Array, G: Array, noise: float) -> Array:
    """Transposes R without conjugating it."""
    return mvdr(a, G.conj(), noise)


def diagonally_loaded(a: Array, G: Array, noise: float) -> Array:
    """Puts ten times the noise into R."""
    return mvdr(a, G, 10 * noise)


ENTRY = Entry(
    "Beamforming",
    Claim(INPUTS, model, mvdr),
    transposed,
    diagonally_loaded,
    source="The documentation of torchaudio.functional.mvdr_weights_rtf, which credits Capon, 1969. See "
    "https://docs.pytorch.org/audio/stable/generated/torchaudio.functional.mvdr_weights_rtf.html",
)
