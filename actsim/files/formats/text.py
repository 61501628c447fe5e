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

LARGEST_FILE = 2**31
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            if (
                os.fstat(file.fileno()).st_size > LARGEST_FILE
                or len(data := file.read()) > LARGEST_FILE
            ):
                raise InputError(
                    f"{path} is above the limit of {LARGEST_FILE // 2**30} GiB; group its rows"
                )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    return data


def unpacked(data: bytes, name: str) -> bytes:
    """The contents of a gzipped file; any other as it is."""
    for start, packing in (
        (b"BZh", "bzip2"),
        (b"\xfd7zXZ", "xz"),
        (b"7z\xbc\xaf", "7-Zip"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
    ):
        if data.startswith(start) and not data[:100].isascii():
            raise InputError(f"{name} is packed with {packing}; unpack it, or pack it with gzip")
    if not data.startswith(b"\x1f\x8b"):
        return data
    contents = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while piece := file.read(2**24):
                if contents.write(piece) and contents.tell() > LARGEST_FILE:
                    raise InputError(
                        f"{name} unpacks to over {LARGEST_FILE // 2**30} GiB; group its rows"
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{name} is a damaged gzip file ({error}); fetch or pack it again"
        ) from None
    return contents.getvalue()


def _encoding_of(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_windows_1252(data: bytes) -> str:
    """Any bytes will decode as Windows-1252, so look for signs that they are something else."""
    text = data.decode("cp1252", "replace").replace("\ufffd", "\0")
    if re.search("[\u00a0-\u00ff€’]", data.decode("utf-8", "ignore")):  # UTF-8, with a stray byte
        return data.decode("utf-8", "replace").replace("\ufffd", "\0")
    return re.sub(
        "[\u00a1-\u00ff]{5}", "\0", text
    )  # No western word has five such letters in a row.


def decode(
    data: bytes, name: str, encoding: str | None = None, *, has_option: bool = True
) -> tuple[str, bool]:
    """The text with plain line ends, and whether it was only assumed to be Windows-1252."""
    encoding, assumed = encoding or _encoding_of(data), False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        assumed = not encoding
        text = (
            data.decode(encoding, "replace").replace("\ufffd", "\0")
            if encoding
            else _as_windows_1252(data)
        )
    except LookupError:
        raise InputError(
            f"encoding: {encoding!r} is unknown; try utf-8, cp1252, cp1250 or mac-roman"
        ) from None
    text = (
        text.rstrip("\x1a")
        .replace("\ufeff", "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )
    if "\0" in text:
        line, known = (
            text.count("\n", 0, text.index("\0")) + 1,
            encoding or "UTF-8, UTF-16 or Windows-1252",
        )
        cure = "save it as UTF-8" + (", or give its --encoding" if has_option else "")
        raise InputError(f"{name}, line {line}: is not text in {known}; {cure}")
    return unicodedata.normalize("NFC", text), assumed


def as_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, bool]:
    """Like `decode`, but a large file that is plain already is not copied."""
    if (
        not encoding
        and data.isascii()
        and not any(odd in data for odd in (b"\0", b"\x1a", b"\r\r\n"))
    ):
        return data, False
    text, assumed = decode(data, name, encoding)
    return text.encode(errors="replace"), assumed
