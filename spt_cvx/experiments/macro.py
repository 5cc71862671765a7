"""What the macro cell would radiate for the MUs, had the small cell not taken them."""

import numpy as np

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.scenario_batch import ScenarioBatch


def macro_power(batch: ScenarioBatch, macro_gain: FloatArray, limit: float) -> FloatArray:
    """Return the power in W that gives each MU its rate on its whole band, shape (M, K), at most ``limit`` each.

    Without a limit the mean would be infinite, as the mean of 1/gain is under Rayleigh fading.
    """
    with np.errstate(over="ignore"):
        snr = np.expm1(np.log(2) * batch.mu_rate / batch.mu_bandwidth)
        return np.minimum(snr * batch.mu_bandwidth * batch.noise_psd[:, None] / macro_gain, limit)
