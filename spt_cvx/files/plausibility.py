"""Values that are valid, but far likelier to be a misread unit than to be meant."""

import numpy as np

from spt_cvx.files.values import Conversions
from spt_cvx.trading.fields import GAINS
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch

# Below this noise (-120 dBm/Hz) the units are physical, not normalised, so no channel has a gain of 1 or more.
_PHYSICAL_NOISE_PSD = 1e-15
# Even normalised noise stays below this (+60 dBm/Hz).
_LARGEST_NOISE_PSD = 1e3
# Every path loss is above this, and antenna gains stay below it.
_LEAST_PATH_LOSS_DB = 30
# Linear gains of real channels are below this, so taken for decibels they all lie just above 0 dB.
_LARGEST_LINEAR_GAIN = 0.1
# field: the range in which a number without a unit is doubted, how it is taken, and what it may have meant
_DOUBTED = {
    **dict.fromkeys(("su_bandwidth", "mu_bandwidth"), (0.0, 1e4, "Hz", "kHz or MHz")),
    **dict.fromkeys(("mu_rate", "min_rate"), (0.0, 1e4, "bit/s", "kbit/s or Mbit/s")),
    **dict.fromkeys(("circuit_power", "max_power"), (10.0, np.inf, "W", "dBm or mW")),
}


def check_decibels(scenario: Scenario | ScenarioBatch, conversions: Conversions) -> None:
    """Refuse decibels that have lost their minus sign, or that are linear gains."""
    unsigned = "or stored in an unsigned type such as uint8?"
    if "noise_psd" in conversions.from_decibels and (noise := np.max(scenario.noise_psd)) > _LARGEST_NOISE_PSD:
        raise ValueError(f"noise_psd is +{10 * np.log10(noise) + 30:.4g} dBm/Hz. Is it without its minus, {unsigned}")
    for field in GAINS if _is_physical(scenario) else ():
        gains = getattr(scenario, field)
        if field not in conversions.from_decibels or np.max(gains, initial=0) <= 1:
            continue
        decibels = 10 * np.log10(gains.max())
        if decibels > _LEAST_PATH_LOSS_DB:
            raise ValueError(
                f"{field} reaches +{decibels:.4g} dB, which no radio channel has. Is it a path loss, {unsigned} "
                "Give negative decibels as floats, or linear gains if it is meant"
            )
        if decibels < _LARGEST_LINEAR_GAIN and gains.min() >= 1:
            raise ValueError(
                f"{field} is given in dB, but all its values lie between 0 and {decibels:.2g}, as linear gains do; "
                f"name it {field}, without _db"
            )


def gain_doubts(scenario: Scenario | ScenarioBatch) -> list[str]:
    """Return a note for each gain that may be a loss or an SNR."""
    largest = {field: np.max(getattr(scenario, field), initial=0) for field in GAINS if _is_physical(scenario)}
    return [
        f"{field} reaches {gain:.4g}, so more power arrives than is sent; is it a loss, or an SNR?"
        for field, gain in largest.items()
        if gain >= 1
    ]


def unit_doubts(scenario: Scenario | ScenarioBatch, conversions: Conversions) -> list[str]:
    """Return a note for each parameter that looks as if its unit was left off, as a bandwidth of 180 does."""
    notes = []
    for field, (least, most, taken, meant) in _DOUBTED.items() if _is_physical(scenario) else ():
        largest = np.max(getattr(scenario, field), initial=0)
        if field not in conversions.with_unit and largest and least <= largest < most:
            notes.append(f"{field} has no unit, so {largest:g} is taken as {largest:g} {taken}; is it in {meant}?")
    return notes


def _is_physical(scenario: Scenario | ScenarioBatch) -> bool:
    return bool(np.max(scenario.noise_psd) < _PHYSICAL_NOISE_PSD)
