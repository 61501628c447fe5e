"""Whole files under a folder or a URL. A write is all or nothing."""

import errno
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from actsim.core.arrays import Array
from actsim.errors import ActsimError, RunError

Bytes = bytes | memoryview
AT_ONCE = 16  # small files in flight


class StorageError(RunError):
    """A failure that another try may not meet."""


def redact(text: str) -> str:
    """The text without the passwords and signatures that a URL may carry.

    In a bucket, an `@` or a `?` is part of a key. Without it the name would be that of another store.
    """

    def without_secrets(found: re.Match[str]) -> str:
        if re.match(r"(s3a?|gs|gcs|memory)://[^/@:?]*/", found[0]):
            return found[0]
        return re.sub(r"://.*@", "://", found[0]).partition("?")[0]

    return re.sub(r"\w*://[^\s'\"]*", without_secrets, text)


class Storage:
    """Keys are paths relative to the root, with `/` between their parts."""

    url: str
    local = False

    def __repr__(self) -> str:
        return redact(self.url)  # Dask logs a failed task's arguments.

    @contextmanager
    def _doing(self, action: str) -> Iterator[None]:
        try:
            yield
        except ActsimError:
            raise
        except Exception as error:  # Each file system has error classes of its own.
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise RunError(
                    f"the disk that holds {self} is full. Finished work is safe: free some space and run the "
                    "same command again, or start afresh with store.keep_paths = false"
                ) from None
            raise StorageError(f"cannot {action} in {self}: {redact(str(error))}") from None

    def read(self, key: str) -> bytes | None:
        raise NotImplementedError

    def read_chunk(self, key: str, out: Array, *, bulk: bool) -> int | None:
        """Fill an array of bytes from a file of that size, and return the file's size.

        `bulk` says that there are too many such files to be worth caching.
        """
        data = self.read(key)
        if data is not None and len(data) == len(out):
            out.data[:] = data
        return None if data is None else len(data)

    def write(self, key: str, data: Bytes, *, lasting: bool = True) -> None:
        """Once this returns, a `lasting` file outlives a power cut. Any other may then be found damaged."""
        raise NotImplementedError

    def write_chunk(self, key: str, data: Array, *, bulk: bool) -> None:
        self.write(key, data.data)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        for key, data in files.items():
            self.write(key, data)

    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists."""
        raise NotImplementedError

    def remove(self, key: str) -> None:
        """Delete a file, or a folder with all in it."""
        raise NotImplementedError

    def names(self, key: str = "") -> list[str]:
        raise NotImplementedError

    def clear_drafts(self) -> None:
        """Delete what killed writers left half written."""
