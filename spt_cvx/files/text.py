"""A file's bytes and text, however it was saved."""

import codecs
import os

from spt_cvx.files import limits
from spt_cvx.support.storage import PathLike

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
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


def read_text(path: PathLike, notes: list[str]) -> str:
    """Return text with "\\n" line ends. It may be UTF-8, UTF-16, UTF-32 or, with a note, Windows-1252."""
    data = read_bytes(path, limits.MAX_TEXT_BYTES, "keep large arrays in .npz or .mat files")
    if (
        not data.isascii()
        and _encoding_of(data) == "utf-8"
        and not _is_text(data, "utf-8")
        and _is_text(data, "cp1252")
    ):
        text = decode(data, "cp1252")
        # Another code page would change only the letters of labels and titles.
        notes.append("the text is not Unicode, so it is read as Windows-1252")
        return text
    return decode(data)


def _is_text(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text in ``data``, which is Unicode unless an ``encoding`` is given."""
    for signature, kind in _BINARY_SIGNATURES.items():
        if data.startswith(signature):
            raise ValueError(f"the file is {kind}, but its name says that it is text")
    encoding = encoding or _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"line {line} has the byte 0x{error.object[error.start]:02x}, which is not {error.encoding.upper()}; "
            "save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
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
