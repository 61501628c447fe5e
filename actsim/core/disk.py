"""Writes to a local disk that outlast a power cut, and a passing lock on Windows."""

import ctypes
import errno
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
# Windows refuses to replace, delete or open a file while a reader, an indexer or a virus scanner
# has it open.
_BUSY = {
    5: "access denied",
    32: "sharing violation",
    33: "lock violation",
    145: "folder not yet empty",
}
_PAUSES = [0.002 * 2**step for step in range(11)]  # 4 seconds in all


def _is_busy(error: OSError) -> bool:
    """Whether Windows says that a file is in use. For `open` it gives a plain refusal."""
    return getattr(error, "winerror", None) in _BUSY or (
        os.name == "nt" and isinstance(error, PermissionError)
    )


def patiently(action: Callable[[], T]) -> T:
    """Do something to a file; try again for a few seconds while Windows says that it is in use."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if not _is_busy(error):
                raise
        time.sleep(pause)
    return action()


def _empty_the_drives_cache(descriptor: int) -> bool:
    """Flush the drive's own cache, where fsync stops on macOS. True if that was done.

    All that was handed to the drive before is saved with it.
    """
    if sys.platform != "win32":
        import fcntl

        if hasattr(fcntl, "F_FULLFSYNC"):
            with suppress(OSError):  # Not every file system has it, and fsync reports a true fault.
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
                return True
    return False


def flush(path: Path, *, is_last: bool = True) -> None:
    """Wait until a file's contents, or the names in a folder, are on the disk.

    Of many files on one disk, all but the last may skip the slow part of that wait.
    """
    if os.name == "nt" and path.is_dir():
        return  # It cannot be opened; NTFS keeps names in its own journal.
    descriptor = patiently(lambda: os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY))
    try:
        if not (is_last and _empty_the_drives_cache(descriptor)):
            os.fsync(descriptor)
    except OSError as error:
        # Some network file systems have no such call.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def flush_file_system(folder: Path) -> bool:
    """Wait until all that was written to a folder's file system is on the disk, if Linux can.

    For hundreds of new files, it takes one wait in place of one for each.
    """
    if sys.platform != "linux":
        return False
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        return bool(ctypes.CDLL(None).syncfs(descriptor) == 0)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Make a folder and any above it, each with its name on the disk."""
    if not folder.is_dir():
        if folder.parent != folder:
            make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        flush(folder.parent)


def put_in_place(draft: Path, path: Path) -> None:
    """Give a finished draft its name.

    Its contents go to the disk first, or a power cut could leave the name with an empty file.
    """
    flush(draft)
    patiently(lambda: draft.replace(path))
    flush(path.parent)
