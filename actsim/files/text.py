"""From bytes to text, for tables and job files alike."""

import codecs
import os
import unicodedata
from pathlib import Path

from actsim.errors import InputError

LARGEST_FILE = 2**28
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            if os.fstat(file.fileno()).st_size > LARGEST_FILE or len(data := file.read()) > LARGEST_FILE:
                raise InputError(f"{path} is above the limit of {LARGEST_FILE // 2**20} MiB; group its rows")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    return data


def _encoding_of(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether it was only assumed to be Windows-1252."""
    encoding, assumed = encoding or _encoding_of(data), False
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text, assumed = data.decode("cp1252"), True
    except (UnicodeDecodeError, LookupError):
        text = "\0"
    text = text.rstrip("\x1a")
    if "\0" in text:
        known = encoding or "UTF-8, UTF-16 or Windows-1252"
        raise InputError(f"{name} is not text in {known}; save it as UTF-8, or give the right --encoding")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text), assumed
