import copy
import pickle

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.trading.scenario_batch import COPY_LIMIT_BYTES

GAINS = {"su_gain": [1e-9, 2e-9, 0], "mu_gain": [1e-11, 2e-11], "cross_gain": [[1e-9, 0, 3e-9], [4e-9, 5e-9, 6e-9]]}


def stacked(rows):
    return {name: np.stack([value] * rows) for name, value in GAINS.items()}


def test_fields_read_back_with_a_value_for_each_user():
    scenario = spt.Scenario(**GAINS, mu_rate=[0, 5e5])
    assert scenario.su_bandwidth.tolist() == [180e3] * 3
    assert scenario.mu_rate.tolist() == [0, 5e5]
    assert spt.Scenario(su_gain=[1e-9], mu_gain=[], cross_gain=[]).cross_gain.shape == (0, 1)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("su_gain", [1e-9, np.nan, 0], "finite"),
        ("su_gain", [-90, -95, -80], "is this in dB"),
        ("su_gain", [], "at least one SU"),
        ("su_gain", [[1e-9] * 3], "ScenarioBatch"),
        ("mu_gain", [1j, 1], "complex"),
        ("mu_gain", ["1e-9", "2e-9"], "real numbers"),
        ("mu_gain", np.ma.array([1, 2], mask=[0, 1]), "masked"),
        ("cross_gain", np.ones((3, 2)), "transpose"),
        ("cross_gain", [[1, 2, 3], [1]], "equal length"),
        ("mu_rate", [1, 2, 3], "shape"),
        ("su_bandwidth", 0, "above 0"),
        ("noise_psd", -174, "dBm/Hz"),
        ("pa_efficiency", 38, "fraction"),
        ("max_power", np.inf, "large number"),
        ("max_power", [1, 2], "one number"),
        ("min_rate", None, "real numbers"),
    ],
)
def test_bad_input_names_the_field_and_the_cause(field, value, cause):
    with pytest.raises(ValueError, match=f"{field}.*{cause}"):
        spt.Scenario(**GAINS | {field: value})


def test_a_cell_without_an_optimum_is_refused():
    with pytest.raises(ValueError, match="circuit_power and min_rate are both 0"):
        spt.Scenario(**GAINS, circuit_power=0, min_rate=0)


@pytest.mark.parametrize("duplicate", [lambda s: s, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_scenario_cannot_change(duplicate):
    gains = np.array(GAINS["su_gain"])
    scenario = duplicate(spt.Scenario(**GAINS | {"su_gain": gains}))
    gains[0] = 7
    with pytest.raises(AttributeError, match="replace"):
        scenario.max_power = 2
    with pytest.raises(ValueError, match="read-only"):
        scenario.su_gain[0] = 1
    assert scenario.replace(max_power=2).max_power == 2
    assert scenario == spt.Scenario(**GAINS)


def test_replace_checks_its_changes():
    with pytest.raises(ValueError, match="max_pwr is not a field"):
        spt.Scenario(**GAINS).replace(max_pwr=1)
    with pytest.raises(ValueError, match="max_power is -1"):
        spt.Scenario(**GAINS).replace(max_power=-1)


def test_a_batch_takes_values_by_user_by_row_or_both():
    batch = spt.ScenarioBatch(
        **stacked(4), su_bandwidth=[1, 2, 3], mu_rate=[[1], [2], [3], [4]], max_power=[5, 6, 7, 8]
    )
    assert len(batch) == 4
    assert batch[2] == spt.Scenario(**GAINS, su_bandwidth=[1, 2, 3], mu_rate=3, max_power=7)
    assert list(batch[1::2]) == list(batch[[1, 3]]) == list(batch[batch.max_power % 2 == 0]) == [batch[1], batch[-1]]


def test_a_list_that_could_be_by_row_or_by_user_draws_a_warning():
    with pytest.warns(UserWarning, match=r"mu_rate is read as one value for each user.*\(2, 1\)"):
        assert spt.ScenarioBatch(**stacked(2), mu_rate=[1, 2])[1].mu_rate.tolist() == [1, 2]


def test_replacing_the_users_keeps_the_values_that_they_shared():
    assert spt.Scenario(**GAINS, mu_rate=5).replace(mu_gain=[1], cross_gain=[[1, 2, 3]]).mu_rate.tolist() == [5]
    with pytest.raises(ValueError, match="mu_rate has shape"):
        spt.Scenario(**GAINS, mu_rate=[5, 6]).replace(mu_gain=[], cross_gain=[])


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("su_gain", [1, 2, 3], r"needs \(M, N\)"),
        ("mu_gain", np.ones((3, 2)), "as many rows"),
        ("cross_gain", np.ones((4, 3, 2)), "transpose"),
        ("max_power", [1, 2], r"\(4,\)"),
        ("max_power", [1, 2, np.nan, 1], r"\[2\] is nan"),
        ("mu_rate", [1, 2, 3, 4], r"\(4, 1\) by row"),
    ],
)
def test_a_bad_batch_names_the_field_and_the_cause(field, value, cause):
    with pytest.raises(ValueError, match=f"{field}.*{cause}"):
        spt.ScenarioBatch(**stacked(4) | {field: value})


@pytest.mark.parametrize("gains", [GAINS, {"su_gain": [1e-9], "mu_gain": [], "cross_gain": []}])
def test_a_row_of_a_batch_is_the_scenario_that_its_numbers_give(gains):
    stacked = {name: [gain] * 4 if gain else [] for name, gain in gains.items()}
    row = spt.ScenarioBatch(**stacked, min_rate=[1, 2, 3, 4])[-1]
    built = spt.Scenario(**gains, min_rate=4)
    assert row == built
    for name, value in vars(built).items():
        assert type(getattr(row, name)) is type(value)
        if isinstance(value, np.ndarray):
            flags = getattr(row, name).flags
            assert (getattr(row, name).shape, flags.writeable, flags.c_contiguous) == (value.shape, False, True)


def test_a_batch_notices_that_a_shared_array_was_changed():
    su_gain = np.full((COPY_LIMIT_BYTES // 8 + 1, 1), 1e-9)
    batch = spt.ScenarioBatch(su_gain=su_gain, mu_gain=[], cross_gain=[])
    assert np.shares_memory(batch.su_gain, su_gain)
    results = spt.solve_batch(batch)
    su_gain[5] *= 2
    with pytest.raises(ValueError, match="row 5 no longer has its result"):
        results[5]
    taken = batch[6]
    su_gain *= -1
    assert taken.su_gain.tolist() == [1e-9]
    with pytest.raises(ValueError, match=r"su_gain\[0\] is -1e-09"):
        batch[6]
    with pytest.raises(ValueError, match="was changed"):
        spt.solve_batch(batch)
