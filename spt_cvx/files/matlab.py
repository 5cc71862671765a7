"""Tells the versions of a .mat file apart."""

import io
from collections.abc import Iterator
from itertools import islice

from spt_cvx.files import limits
from spt_cvx.files.mat5 import HEADER_BYTES, Mat5File
from spt_cvx.files.variables import Variable, damage_reported, in_memory

_SAVE_AGAIN = "in MATLAB or Octave, save it with save('name.mat', '-v7')"


def mat_variables(data: bytes) -> list[Variable]:
    """List the variables of a .mat file of any version."""
    version = data[HEADER_BYTES - 4 : HEADER_BYTES]
    if data.startswith(b"MATLAB 7.3") or version in (b"\0\2IM", b"\2\0MI"):
        try:
            from spt_cvx.files.mat73 import mat73_variables as read
        except ImportError:
            raise ValueError(
                f"a version 7.3 .mat file needs h5py: install the extra spt-cvx[hdf5], or {_SAVE_AGAIN}"
            ) from None
        what = "the version 7.3 .mat file"
    elif version in (b"\0\1IM", b"\1\0MI"):
        what, read = "the .mat file", _mat5_variables
    elif 0 in data[:4]:
        what, read = "the file, taken for a version 4 .mat file,", _mat4_variables
    elif data.startswith(b"\x89HDF"):
        raise ValueError(f"the file is HDF5 but not MATLAB's version 7.3, so its axes' order is unknown; {_SAVE_AGAIN}")
    else:
        kind = "in Octave's text format" if data.startswith(b"#") else "not a binary .mat file"
        raise ValueError(f"the file is {kind}; {_SAVE_AGAIN}")
    with damage_reported(what, _SAVE_AGAIN):
        variables = list(islice(read(data), limits.MAX_VARIABLES + 1))
    limits.check_variable_count(len(variables))
    return variables


def _mat5_variables(data: bytes) -> Iterator[Variable]:
    return Mat5File(data).variables()


def _mat4_variables(data: bytes) -> Iterator[Variable]:
    from scipy.io import loadmat  # Version 4 is not compressed, and SciPy reads it in plain Python.

    return (in_memory(name, value) for name, value in loadmat(io.BytesIO(data)).items())
