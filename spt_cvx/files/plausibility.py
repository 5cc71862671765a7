"""Values that are valid, but far likelier to be a misread unit than to be meant."""

from collections.abc import Callable, Collection

import numpy as np

from spt_cvx.files.values import Conversions
from spt_cvx.trading.fields import GAINS
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch

# Below this noise (-120 dBm/Hz) the units are physical, not normalised, so no channel has a gain of 1 or more.
_PHYSICAL_NOISE_PSD = 1e-15
# Up to this noise (-60 dBm/Hz), gains are still checked: the noise may be that of a whole band.
_BAND_NOISE = 1e-9
# Even normalised noise stays below this (+60 dBm/Hz).
_LARGEST_NOISE_PSD = 1e3
# Every path loss lies between these, and antenna gains stay below the first.
_LEAST_PATH_LOSS_DB, _LARGEST_PATH_LOSS_DB = 30, 300
# Linear gains of real channels are below this, so taken for decibels they all lie just above 0 dB.
_LARGEST_LINEAR_GAIN = 0.1
# field: the range in which a number without a unit is doubted, how it is taken, and what it may have meant
_DOUBTED = {
    **dict.fromkeys(("su_bandwidth", "mu_bandwidth"), (0.0, 1e4, "Hz", "kHz or MHz")),
    **dict.fromkeys(("mu_rate", "min_rate"), (0.0, 1e4, "bit/s", "kbit/s or Mbit/s")),
    **dict.fromkeys(("circuit_power", "max_power"), (10.0, np.inf, "W", "dBm or mW")),
}
_PREFACE = "Values are in SI units, and gains are linear."
_UNSIGNED = "or stored in an unsigned type such as uint8?"

Rename = Callable[[list[str], str], str]  # Given fields and an ending such as "loss_db", says how to give them so.


def check_noise(scenario: Scenario | ScenarioBatch, conversions: Conversions) -> None:
    """Refuse a noise density that has lost its minus sign."""
    if "noise_psd" in conversions.from_decibels and (noise := np.max(scenario.noise_psd)) > _LARGEST_NOISE_PSD:
        raise ValueError(f"noise_psd is +{10 * np.log10(noise) + 30:.4g} dBm/Hz. Is it without its minus, {_UNSIGNED}")


def check_gains(
    scenario: Scenario | ScenarioBatch, conversions: Conversions, trusted: Collection[str], rename: Rename
) -> None:
    """Refuse losses taken for gains, linear gains taken for decibels, and 0 dB that stands for no link.

    Nothing is refused in normalised units, in the ``trusted`` fields, or in gains that are stated to be linear.
    """
    largest = {field: top for field, top in _largest_gains(scenario).items() if field not in trusted}
    if not _is_physical(scenario):  # Gains and noise may both be scaled, so only the very picture of losses is refused.
        largest = {field: top for field, top in largest.items() if _all_like_losses(scenario, field, conversions)}
    bare = [field for field in largest if field not in conversions.with_unit and field not in conversions.squared]
    if fields := [field for field in bare if largest[field] > _LEAST_PATH_LOSS_DB]:
        raise ValueError(
            f"{fields[0]} reaches {largest[fields[0]]:.4g}, so far more power would arrive than is sent; such numbers "
            f"look like path losses in dB. If they are, {rename(fields, 'loss_db')}. "
            f"If they are linear power gains after all, {rename(fields, 'gain_linear')}"
        )
    decibels = {
        field: 10 * np.log10(top) for field, top in largest.items() if top and field in conversions.from_decibels
    }
    if fields := [field for field, top in decibels.items() if top > _LEAST_PATH_LOSS_DB]:
        if fields[0] in conversions.from_losses:
            raise ValueError(
                f"{fields[0]} is given as a loss of {-decibels[fields[0]]:.4g} dB, but a loss is positive. "
                f"If these are gains in dB, {rename(fields, 'gain_db')}"
            )
        raise ValueError(
            f"{fields[0]} reaches +{decibels[fields[0]]:.4g} dB, which no radio channel has. Is it a path loss, "
            f"{_UNSIGNED} For losses, {rename(fields, 'loss_db')}. "
            "If it is meant, give linear gains, and end their name in _linear"
        )
    for field, top in decibels.items():
        with np.errstate(divide="ignore"):
            bottom = 10 * np.log10(getattr(scenario, field).min())
        least, most = sorted((-top, -bottom) if field in conversions.from_losses else (bottom, top))
        if 0 <= least <= most < _LARGEST_LINEAR_GAIN and most:
            raise ValueError(
                f"{field} is given in dB, but all its values lie between 0 and {most:.2g}, as linear gains do; "
                f"name it {field}, without _db"
            )
        if top == 0 and bottom < -_LEAST_PATH_LOSS_DB:
            raise ValueError(
                f"{field} has 0 dB, at which all power arrives, beside {bottom:.4g} dB. If it stands for no link, as "
                "in a sparse matrix, write -inf dB, or a loss of inf. If it is meant, give linear gains"
            )


def _all_like_losses(scenario: Scenario | ScenarioBatch, field: str, conversions: Conversions) -> bool:
    with np.errstate(divide="ignore"):
        written = getattr(scenario, field)
        written = 10 * np.log10(written) if field in conversions.from_decibels else written
    return bool(np.all((written > _LEAST_PATH_LOSS_DB) & (written < _LARGEST_PATH_LOSS_DB)))


def gain_doubts(scenario: Scenario | ScenarioBatch) -> list[str]:
    """Return a note for each gain that may be a loss or an SNR."""
    return [
        f"{field} reaches {gain:.4g}, so more power arrives than is sent; is it a loss, or an SNR?"
        for field, gain in _largest_gains(scenario).items()
        if gain >= (1 if _is_physical(scenario) else _LEAST_PATH_LOSS_DB)
    ]


def _largest_gains(scenario: Scenario | ScenarioBatch) -> dict[str, float]:
    is_normalised = np.max(scenario.noise_psd) >= _BAND_NOISE
    return {} if is_normalised else {field: np.max(getattr(scenario, field), initial=0) for field in GAINS}


def confirmed_gains(scenario: Scenario | ScenarioBatch, comment: str) -> list[str]:
    """Return the gains that a file of ours vouches for. One without our comment is older, and vouches for all."""
    largest = _largest_gains(scenario).items()
    return [field for field, top in largest if _PREFACE not in comment or _confirmation(field, top) in comment]


def unit_doubts(scenario: Scenario | ScenarioBatch, conversions: Conversions, comment: str) -> list[str]:
    """Return a note for each parameter that looks as if its unit was left off, unless ``comment`` confirms it."""
    return [
        f"{field} has no unit, so {value:g} is taken as {value:g} {_DOUBTED[field][2]}; is it in {_DOUBTED[field][3]}?"
        for field, value in _doubted(scenario).items()
        if field not in conversions.with_unit and _confirmation(field, value) not in comment
    ]


def confirming_comment(scenario: Scenario | ScenarioBatch) -> str:
    """Return the comment that spares a saved scenario these checks, until one of its odd values is edited."""
    gains = {field: top for field, top in _largest_gains(scenario).items() if top > _LEAST_PATH_LOSS_DB}
    return " ".join([_PREFACE, *(_confirmation(*odd) for odd in (gains | _doubted(scenario)).items())])


def _confirmation(field: str, value: float) -> str:
    return f"The {field} of {value:g} {_DOUBTED[field][2] if field in _DOUBTED else 'at most'} is meant."


def _doubted(scenario: Scenario | ScenarioBatch) -> dict[str, float]:
    largest = {field: np.max(getattr(scenario, field), initial=0) for field in _DOUBTED if _is_physical(scenario)}
    return {field: top for field, top in largest.items() if top and _DOUBTED[field][0] <= top < _DOUBTED[field][1]}


def _is_physical(scenario: Scenario | ScenarioBatch) -> bool:
    return bool(np.max(scenario.noise_psd) < _PHYSICAL_NOISE_PSD)
