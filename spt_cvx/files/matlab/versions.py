"""Tells the versions of a .mat file apart."""

import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.matlab.containers import Leaf, flattened
from spt_cvx.files.matlab.mat5 import HEADER_BYTES, Mat5File
from spt_cvx.files.matlab.octave_text import is_octave_text, octave_variables
from spt_cvx.files.variables import Variable, damage_reported

_SAVE_AGAIN = "in MATLAB or Octave, save it with save('name.mat', '-v7')"


def mat_variables(data: bytes) -> list[Variable]:
    """List the variables of a .mat file of any version."""
    version = data[HEADER_BYTES - 4 : HEADER_BYTES]
    if data.startswith(b"MATLAB 7.3") or version in (b"\0\2IM", b"\2\0MI"):
        try:
            from spt_cvx.files.matlab.mat73 import mat73_variables as read
        except ImportError:
            raise ValueError(
                f"a version 7.3 .mat file needs h5py: install the extra spt-cvx[hdf5], or {_SAVE_AGAIN}"
            ) from None
        what = "the version 7.3 .mat file"
    elif version in (b"\0\1IM", b"\1\0MI"):
        what, read = "the .mat file", _mat5_variables
    elif is_octave_text(data):
        what, read = "Octave's text", octave_variables
    elif data.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise ValueError(f"the file was saved with Octave's option -binary or -zip; {_SAVE_AGAIN}")
    elif 0 in data[:4]:
        what, read = "the file, taken for a version 4 .mat file,", _mat4_variables
    elif data.startswith(b"\x89HDF"):
        raise ValueError(f"the file is HDF5 but not MATLAB's version 7.3, so its axes' order is unknown; {_SAVE_AGAIN}")
    else:
        raise ValueError(f"the file is no .mat file, or was saved with -ascii, which drops the names; {_SAVE_AGAIN}")
    with damage_reported(what, _SAVE_AGAIN):
        variables = list(islice(read(data), limits.MAX_VARIABLES + 1))
    limits.check_variable_count(len(variables))
    return variables


def _mat5_variables(data: bytes) -> Iterator[Variable]:
    return Mat5File(data).variables()


def _mat4_variables(data: bytes) -> Iterator[Variable]:
    from scipy.io import loadmat  # Version 4 is not compressed, and SciPy reads it in plain Python.

    for name, value in loadmat(io.BytesIO(data)).items():
        is_sparse = not isinstance(value, np.ndarray)
        yield from flattened(name, Leaf(value.toarray, value.shape) if is_sparse else Leaf(partial(np.asarray, value)))
