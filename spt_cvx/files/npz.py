"""NumPy's .npz archives. Nothing is unpickled."""

import io
import zipfile
from functools import partial

import numpy as np
from numpy.lib import format as npy

from spt_cvx.files import limits
from spt_cvx.files.variables import Variable, damage_reported, unreadable

_HEADER_BYTES = 2**14  # NumPy itself refuses a header above 10,000.


def npz_variables(data: bytes) -> list[Variable]:
    """List an archive's arrays from their headers."""
    if not data.startswith(b"PK"):
        raise ValueError("the file is not an .npz archive; write one with np.savez(path, su_gain=..., ...)")
    with damage_reported("the .npz archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_variable_count(len(archive.infolist()))
    return [_variable(archive, member) for member in archive.infolist()]


def _variable(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Variable:
    name = member.filename.removesuffix(".npy")
    # zipfile cannot bound what the other methods unpack.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return unreadable(name, "is compressed in a way that NumPy does not write; use np.savez_compressed")
    if name == member.filename:
        return unreadable(name, "is not an .npy array")
    with damage_reported(repr(name)), archive.open(member) as stream:
        start = io.BytesIO(stream.read(_HEADER_BYTES))
        read_header = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(start)
    if dtype.hasobject:
        return unreadable(name, "holds pickled Python objects, which are never loaded; save arrays of numbers or text")
    if min(shape, default=0) < 0:
        return unreadable(name, f"is damaged: its shape is {shape}")
    variable = Variable(name, partial(_load, archive, member, name), shape)
    return variable._replace(stored_bytes=variable.unpacked_bytes // 8 * dtype.itemsize)


def _load(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> np.ndarray:
    with damage_reported(name), archive.open(member) as stream:
        array = npy.read_array(stream, allow_pickle=False)
        if stream.read(1):  # Reaching the end is also what makes zipfile compare the checksum.
            raise ValueError("it holds more data than its header declares")
    return array
