"""What the tests of files and of ``spt-cvx solve`` share."""

import io
import json
import shlex

import numpy as np
import pytest
from scipy.io import savemat

import spt_cvx as spt
from spt_cvx.files.reader import read_scenario_file
from spt_cvx.trading.fields import FIELDS
from tests.cases import close

# Converting a unit may round the last few digits.
ROUNDING = 1e-14

# The bundled example, written out again without the reader.
DECIBELS = {
    "su_gain": np.array([-83.5, -90.7, -98.2]),
    "mu_gain": np.array([-94.7, -112.4, -131.6, -104.9]),
    "cross_gain": -np.array([[88.3, 86.1, 96.6], [81.9, 99.5, 93.4], [92.4, 100.4, 97.6], [98.2, 94.8, 89.3]]),
}
GAINS = {name: (10 ** (values / 10)).tolist() for name, values in DECIBELS.items()}
CELL = spt.Scenario(**GAINS, mu_rate=[7e5, 7e5, 1.2e6, 5e5])
PLAIN = spt.Scenario(**GAINS)


def batch_gains(rows, mus, sus):
    random = np.random.default_rng(0)
    shapes = {"su_gain": (rows, sus), "mu_gain": (rows, mus), "cross_gain": (rows, mus, sus)}
    return {name: random.uniform(1e-12, 1e-9, shape) for name, shape in shapes.items()}


def pasted(flags):
    """Return the ``names`` that flags copied from a message stand for."""
    words = shlex.split(flags)
    pairs = zip(words[::2], words[1::2], strict=True)
    return dict(word.rsplit("=", 1) if flag == "--name" else (word, None) for flag, word in pairs)


def assert_same(actual, expected):
    assert type(actual) is type(expected)
    for name in FIELDS:
        assert np.shape(getattr(actual, name)) == np.shape(getattr(expected, name)), name
        assert getattr(actual, name) == close(getattr(expected, name), ROUNDING), name


def packed(suffix, variables, compress=False):
    """Return the bytes of an .npz or .mat file, as NumPy and SciPy write it."""
    file = io.BytesIO()
    if suffix == "mat":
        savemat(file, variables, do_compression=compress)
    else:
        (np.savez_compressed if compress else np.savez)(file, **variables)
    return file.getvalue()


def written(folder, name, content):
    if isinstance(content, dict):
        content = packed(name.rpartition(".")[2], content)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def read(folder, name, content, names=None):
    return read_scenario_file(written(folder, name, content), names, {})


def load(folder, name, content, names=None):
    return read(folder, name, content, names).scenario


def refusal(folder, name, content, names=None):
    """Return the message with which a file is refused, after the file's name."""
    with pytest.raises(ValueError, match=name) as error:
        load(folder, name, content, names)
    return str(error.value).removeprefix(str(folder / name))


def strict_loads(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))
