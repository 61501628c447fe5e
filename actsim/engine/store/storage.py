"""Whole files under a folder or a URL. A write is all or nothing."""

import errno
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from actsim.core.arrays import Array
from actsim.errors import ActsimError, RunError, with_flags
from actsim.reporting.shell import command_line

Bytes = bytes | memoryview
DRAFTS = ".partial"  # the folder of files that are still being written
FILES_AT_ONCE = 16  # small files in flight

_URL = re.compile(r"\w*://[^\s'\"]*")
_IN_A_BUCKET = re.compile(r"(s3a?|gs|gcs|memory)://[^/@:?]*/")


class StorageError(RunError):
    """A failure that another try may not meet."""


def redact(text: str) -> str:
    """The text without the passwords and signatures that a URL may carry."""
    return _URL.sub(_without_secrets, text)


def _without_secrets(found: re.Match[str]) -> str:
    url = found.group()
    if _IN_A_BUCKET.match(url):
        # Here an `@` or a `?` is part of a key. Without it the name would be another store's.
        return url
    without_password = re.sub(r"://.*@", "://", url)
    without_query, _, _ = without_password.partition("?")
    return without_query


class Storage(ABC):
    """The files of one store. A key is a path from its root, with `/` between the parts."""

    url: str
    local = False

    def __repr__(self) -> str:
        return redact(self.url)  # Dask logs a failed task's arguments.

    def command(self, verb: str, *flags: str) -> str:
        """A command on this store for the user to type, as `actsim run book.zarr`."""
        return f"`{command_line('actsim', verb, repr(self), *flags)}`"

    @contextmanager
    def _doing(self, action: str) -> Iterator[None]:
        """Turn a file system's errors into ours."""
        try:
            yield
        except ActsimError:
            raise
        except Exception as error:  # Each file system has error classes of its own.
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise RunError(
                    f"the disk that holds {self} is full. Finished work is safe: free some space "
                    "and run the same command again, or start afresh with store.keep_paths = false"
                ) from None
            raise StorageError(f"cannot {action} in {self}: {redact(with_flags(error))}") from None

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """A whole file, or None if it is missing."""

    @abstractmethod
    def write(self, key: str, data: Bytes, *, lasting: bool = True) -> None:
        """Write a whole file, in place of any that is there.

        Once this returns, a `lasting` file outlives a power cut. Any other may be found damaged.
        """

    @abstractmethod
    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists, and return whether it was written."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Delete a file, or a folder with all in it. It need not exist."""

    @abstractmethod
    def names(self, key: str = "") -> list[str]:
        """The sorted names in a folder; none if it is missing."""

    def read_chunk(self, key: str, out: Array, *, bulk: bool) -> int | None:
        """Fill an array of bytes from a file of that size. Return the file's size, if it exists.

        `bulk` says that there are too many such files to be worth caching.
        """
        data = self.read(key)
        if data is None:
            return None
        if len(data) == len(out):
            out.data[:] = data
        return len(data)

    def write_chunk(self, key: str, data: Array, *, bulk: bool) -> None:
        """Write an array of bytes as a lasting file. `bulk` is as for `read_chunk`."""
        self.write(key, data.data)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write many small lasting files, in any order."""
        for key, data in files.items():
            self.write(key, data)

    @abstractmethod
    def clear_drafts(self) -> None:
        """Delete what killed writers left half written."""
