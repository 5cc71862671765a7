"""The channel model: its statistics, its seeds, and the command that writes its draws."""

import numpy as np
import pytest
from scipy import stats

import spt_cvx as spt
from spt_cvx.cli import main
from spt_cvx.experiments import variates
from spt_cvx.experiments.macro import macro_power
from spt_cvx.trading.fields import GAINS
from tests.cases import close

DRAWS = 20_000
SIGNIFICANCE = 1e-3  # Seeds are fixed, so this is the chance that a right model was ever refused.
UNCORRELATED = 4.5 / np.sqrt(DRAWS)  # Standard errors, allowing for the hundreds of pairs.
ROUNDING = 1e-12

PLAIN = spt.ChannelModel(shadowing_db=0, fading="none")


def metres(gain):
    return 1000 * 10 ** ((-10 * np.log10(gain) - 128.1 - 20) / 37.6)


def follows(sample, distribution):
    return stats.kstest(np.ravel(sample), distribution.cdf).pvalue > SIGNIFICANCE


def test_path_loss_takes_kilometres_and_adds_the_wall():
    scenario = PLAIN.replace(su_min_distance=10, su_max_distance=10, mu_min_distance=100, mu_max_distance=100).draw()
    assert -10 * np.log10(scenario.su_gain) == close([128.1 - 2 * 37.6 + 20] * 5, ROUNDING)
    assert -10 * np.log10(scenario.mu_gain) == close([128.1 - 37.6 + 20] * 5, ROUNDING)


@pytest.mark.parametrize(("placement", "power"), [("area", 2), ("distance", 1)])
@pytest.mark.parametrize(("gain", "nearest", "farthest"), [("su_gain", 1, 50), ("mu_gain", 20, 200)])
def test_users_are_uniform_in_their_ring(placement, power, gain, nearest, farthest):
    distance = metres(getattr(PLAIN.replace(placement=placement).draw_batch(DRAWS), gain))
    assert nearest <= distance.min() < distance.max() <= farthest
    assert follows(distance**power, stats.uniform(nearest**power, farthest**power - nearest**power))


def test_shadowing_is_8_db_and_shared_by_a_users_bands():
    plain, shadowed = PLAIN.draw_batch(DRAWS), spt.ChannelModel(fading="none").draw_batch(DRAWS)
    assert follows(10 * np.log10(shadowed.su_gain / plain.su_gain), stats.norm(0, 8))
    assert follows(10 * np.log10(shadowed.mu_gain / plain.mu_gain), stats.norm(0, 8))
    assert np.all(shadowed.cross_gain == shadowed.su_gain[:, None, :])


def test_fading_is_rayleigh_and_every_random_number_is_its_own():
    batches = [model.draw_batch(DRAWS) for model in (PLAIN, spt.ChannelModel(fading="none"), spt.ChannelModel())]
    plain, shadowed, faded = (
        np.hstack([getattr(batch, name).reshape(DRAWS, -1) for name in GAINS]) for batch in batches
    )
    assert follows(faded / shadowed, stats.expon())
    variables = np.hstack([np.log(plain[:, :10]), np.log(shadowed / plain)[:, :10], faded / shadowed])
    neighbours = np.corrcoef(np.hstack([variables[1:], variables[:-1]]).T)  # This draw's and the one before.
    assert np.abs(neighbours - np.eye(len(neighbours))).max() < UNCORRELATED


def test_the_macro_cell_stands_500_m_away_in_any_direction():
    radius, far = metres(PLAIN.draw_batch(DRAWS).mu_gain), metres(PLAIN.macro_gain(DRAWS))
    cosine = (radius**2 + 500**2 - far**2) / (2 * radius * 500)
    assert follows(np.arccos(cosine), stats.uniform(0, np.pi))
    shadowed = spt.ChannelModel(fading="none").macro_gain(DRAWS)
    assert follows(10 * np.log10(shadowed / PLAIN.macro_gain(DRAWS)), stats.norm(0, 8))
    assert follows(spt.ChannelModel().macro_gain(DRAWS) / shadowed, stats.expon())


def test_macro_power_gives_each_mu_its_rate_up_to_the_limit():
    batch, gain = spt.ChannelModel().draw_batch(200), spt.ChannelModel().macro_gain(200)
    power = macro_power(batch, gain, limit=40)
    rate = 240e3 * np.log2(1 + power * gain / (240e3 * 10**-20.4))
    assert power.max() == 40
    assert rate[power < 40] == close(np.full((power < 40).sum(), 700e3), ROUNDING)
    assert np.all(rate[power == 40] < 700e3)


def test_a_draw_depends_only_on_its_seed_and_number():
    model = spt.ChannelModel()
    whole = model.draw_batch(2**14 + 9, seed=3)
    assert whole[7] == model.draw(3, index=7) == model.draw_batch(4, 3, first=5)[2]
    assert whole[-1] == model.draw(3, index=len(whole) - 1)
    assert not np.isin(model.draw_batch(50, seed=4).su_gain, whole.su_gain).any()


@pytest.mark.parametrize(("users", "draws"), [(1, range(5000)), (7, range(2**40, 2**40 + 700)), (5001, range(1))])
def test_compiled_random_numbers_are_numpys_to_the_bit(users, draws, monkeypatch):
    made = []
    for patience in (np.inf, 0):
        monkeypatch.setattr(variates, "_PATIENCE", patience)
        stream = variates.Stream.CROSS_FADING
        made.append((variates.uniforms(9, stream, draws, users, 1), variates.exponentials(9, stream, draws, users, 2)))
    assert all(map(np.array_equal, *made))
    uniform, exponential = made[0]
    assert np.abs(exponential[..., 1] / -np.log(uniform) - 1).max() < 1e-15


def test_the_extreme_random_words_give_finite_fading():
    uniform = variates._uniform(np.array([0, 2**64 - 1], np.uint64))
    assert uniform.tolist() == [2**-53, 1 - 2**-53]
    assert variates._minus_log(uniform) == close(-np.log(uniform), ROUNDING)


def test_without_the_compiler_numpy_makes_a_large_study(monkeypatch):
    compiled = spt.ChannelModel().draw_batch(30_000)
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    monkeypatch.setattr(variates, "fill_with_words", None)  # As plain Python it would take minutes.
    assert np.array_equal(spt.ChannelModel().draw_batch(30_000).cross_gain, compiled.cross_gain)


def test_more_users_leave_the_first_ones_as_they_were():
    few, many = spt.ChannelModel(su_count=2, mu_count=3).draw(), spt.ChannelModel(su_count=9, mu_count=6).draw()
    assert np.array_equal(few.cross_gain, many.cross_gain[:3, :2])
    assert np.array_equal(few.mu_gain, many.mu_gain[:3])
    assert spt.ChannelModel(mu_count=0).draw(max_power=0.1).cross_gain.shape == (0, 5)


def test_a_seed_keeps_its_meaning_between_releases():
    scenario = spt.ChannelModel().draw(1, index=2)
    first = [scenario.su_gain[0], scenario.mu_gain[4], scenario.cross_gain[4, 1]]
    assert first == close([1.7986561927613967e-10, 1.3398518082291723e-11, 3.2344382586194086e-09], ROUNDING)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"su_count": 0}, "su_count is 0"),
        ({"mu_count": 2.5}, "whole number"),
        ({"penetration_loss_db": -20}, "a loss is a positive number"),
        ({"shadowing_db": np.nan}, "finite"),
        ({"mu_min_distance": 300}, "at most mu_max_distance"),
        ({"fading": "rice"}, "'rayleigh', 'none'"),
    ],
)
def test_bad_parameters_are_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        spt.ChannelModel(**keywords)


@pytest.mark.parametrize("suffix", ["json", "mat"])
def test_the_command_writes_the_same_draws(tmp_path, suffix):
    one, many = tmp_path / f"one.{suffix}", tmp_path / f"many.{suffix}"
    options = ["--seed", "3", "--set", "max_power=20 dBm", "--set", "mu-count=2", "--set", "mu_max_distance=0.1km"]
    assert main(["draw", "--out", str(one), "--index", "4", *options]) == 0
    assert main(["draw", "--out", str(many), "--draws", "6", *options]) == 0
    expected = spt.ChannelModel(mu_count=2, mu_max_distance=100).draw(3, index=4, max_power=0.1)
    assert spt.load_scenario(one) == spt.load_scenario(many)[4] == expected


def test_the_command_replaces_a_file_only_when_told_to(tmp_path, capsys):
    path = tmp_path / "measured.json"
    path.write_text("mine")
    assert main(["draw", "--out", str(path)]) == 2
    assert "--force" in capsys.readouterr().err
    assert main(["draw", "--out", str(path), "--force", "--draws", str(10**10)]) == 2
    assert "above the limit" in capsys.readouterr().err
    assert path.read_text() == "mine"
    assert main(["draw", "--out", str(path), "--force"]) == 0
    assert "su_gain" in path.read_text()


def test_a_draw_beyond_the_generators_counter_is_refused():
    with pytest.raises(ValueError, match="a seed has only"):
        spt.ChannelModel().draw(index=2**64)
