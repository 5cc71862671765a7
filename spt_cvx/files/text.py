"""A file's bytes and text, however it was saved."""

import codecs
import os

from spt_cvx.files import limits
from spt_cvx.support.storage import PathLike

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "a zip archive, such as .npz or .xlsx",
    b"MATLAB 5.0 MAT": "a .mat file",
    b"MATLAB 7.3 MAT": "a .mat file",
    b"\x1f\x8b": "compressed with gzip",
}


def read_bytes(path: PathLike, limit: int, remedy: str = "split it into several files") -> bytes:
    """Return a file's content, or raise ``ValueError`` if it is empty or larger than ``limit``."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.check_size("the file's size", size, limit, remedy)
        data = file.read(size or limit + 1)  # A pipe has no size.
    limits.check_size("the file's size", len(data), limit, remedy)
    if not data:
        raise ValueError("the file is empty")
    return data


def read_text(path: PathLike, limit: int = limits.MAX_TEXT_BYTES) -> str:
    """Return a file's text with "\\n" line ends. It may be UTF-8, UTF-16 or UTF-32."""
    return decode(read_bytes(path, limit, "keep large arrays in .npz or .mat files"))


def decode(data: bytes) -> str:
    """Return the text in ``data``. A code page is refused, since nothing in a file says which one it is."""
    for signature, kind in _BINARY_SIGNATURES.items():
        if data.startswith(signature):
            raise ValueError(f"the file is {kind}, but its name says that it is text")
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"line {line} has the byte 0x{data[error.start]:02x}, so its encoding is not {encoding.upper()}; "
            "save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} has a NUL character, so the file is damaged or is not text; save it as UTF-8")
    if not text or text.isspace():
        raise ValueError("the file is empty")
    return text


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    even, odd = data[:1024:2].count(0), data[1:1024:2].count(0)
    if max(even, odd) > len(data[:1024]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
