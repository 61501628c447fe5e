"""From bytes to text, for tables and job files alike."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from pathlib import Path

from actsim.errors import InputError

LARGEST_FILE = 2**31  # bytes

# How files of each kind start.
ZIP = b"PK\x03\x04"  # xlsx, xlsb and ods
COMPOUND = b"\xd0\xcf\x11\xe0"  # xls, and any workbook with a password
_GZIP = b"\x1f\x8b"
_OTHER_PACKINGS = {
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"7z\xbc\xaf": "7-Zip",
    b"\x28\xb5\x2f\xfd": "zstd",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NO_TEXT = "\0"  # It also stands for bytes that could not be decoded.


def _check_size(size: int, path: str | os.PathLike[str]) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{path} is above the limit of {LARGEST_FILE // 2**30} GiB; group its rows"
        )


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, path)
            data = file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    _check_size(len(data), path)  # A pipe does not tell its size beforehand.
    return data


def unpacked(data: bytes, name: str) -> bytes:
    """The contents of a gzipped file; any other as it is."""
    for start, packing in _OTHER_PACKINGS.items():
        if data.startswith(start) and not data[:100].isascii():
            raise InputError(f"{name} is packed with {packing}; unpack it, or pack it with gzip")
    if not data.startswith(_GZIP):
        return data
    contents = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while piece := file.read(2**24):
                contents.write(piece)
                if contents.tell() > LARGEST_FILE:
                    raise InputError(
                        f"{name} unpacks to over {LARGEST_FILE // 2**30} GiB; group its rows"
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{name} is a damaged gzip file ({error}); fetch or pack it again"
        ) from None
    return contents.getvalue()


def _encoding_of(data: bytes) -> str | None:
    """The encoding by its mark; or UTF-16 if about every other byte is 0, as in western text."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _with_faults_marked(data: bytes, encoding: str) -> str:
    return data.decode(encoding, "replace").replace("\ufffd", _NO_TEXT)


def _as_windows_1252(data: bytes) -> str:
    """Nearly any bytes will decode as Windows-1252, so look for signs of another encoding."""
    has_utf8_letters = re.search("[\u00a0-\u00ff€’]", data.decode("utf-8", "ignore"))
    if has_utf8_letters:
        return _with_faults_marked(data, "utf-8")
    # No western word has five accented letters in a row.
    return re.sub("[\u00a1-\u00ff]{5}", _NO_TEXT, _with_faults_marked(data, "cp1252"))


def decode(
    data: bytes, name: str, encoding: str | None = None, *, has_option: bool = True
) -> tuple[str, bool]:
    """The text with plain line ends, and whether it was only assumed to be Windows-1252.

    `has_option` says whether an error may suggest --encoding.
    """
    encoding = encoding or _encoding_of(data)
    assumed = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        assumed = not encoding
        text = _with_faults_marked(data, encoding) if encoding else _as_windows_1252(data)
    except LookupError:
        raise InputError(
            f"encoding: {encoding!r} is unknown; try utf-8, cp1252, cp1250 or mac-roman"
        ) from None
    text = text.rstrip("\x1a").replace("\ufeff", "")  # DOS's end of file, and byte order marks
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    if _NO_TEXT in text:
        line = text.count("\n", 0, text.index(_NO_TEXT)) + 1
        tried = encoding or "UTF-8, UTF-16 or Windows-1252"
        cure = "save it as UTF-8, or give its --encoding" if has_option else "save it as UTF-8"
        raise InputError(f"{name}, line {line}: is not text in {tried}; {cure}")
    return unicodedata.normalize("NFC", text), assumed


def as_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, bool]:
    """The text as by `decode`, in UTF-8. A large file that is plain already is not copied."""
    is_plain = data.isascii() and not any(odd in data for odd in (b"\0", b"\x1a", b"\r\r\n"))
    if is_plain and not encoding:
        return data, False
    text, assumed = decode(data, name, encoding)
    return text.encode(errors="replace"), assumed
