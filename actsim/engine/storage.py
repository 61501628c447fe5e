"""Whole files under a folder or a URL. A write is all or nothing."""

import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from actsim.arrays import Array
from actsim.errors import ActsimError, InputError, RunError

Bytes = bytes | memoryview
UNFINISHED = ".partial"


class StorageError(RunError):
    """A failure that another try may not meet."""


def redact(text: str) -> str:
    """The text without the passwords and signatures that a URL may carry."""
    return re.sub(r"(://[^\s?'\"]*)\?[^\s'\"]*", r"\1", re.sub(r"://[^\s'\"]*@", "://", text))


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

    def read_into(self, key: str, out: Array) -> int | None:
        """Fill an array of bytes from a file of that size. Returns the file's size."""
        data = self.read(key)
        if data is not None and len(data) == len(out):
            out.data[:] = data
        return None if data is None else len(data)

    def write(self, key: str, data: Bytes) -> None:
        raise NotImplementedError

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


class Folder(Storage):
    local = True

    def __init__(self, path: str) -> None:
        self.root = Path(path).expanduser().resolve()
        self.url = str(self.root)

    def read(self, key: str) -> bytes | None:
        with self._doing(f"read {key}"), suppress(FileNotFoundError, NotADirectoryError):
            return (self.root / key).read_bytes()
        return None

    def read_into(self, key: str, out: Array) -> int | None:
        with self._doing(f"read {key}"), suppress(FileNotFoundError), (self.root / key).open("rb") as file:
            file.readinto(out.data)
            return os.fstat(file.fileno()).st_size
        return None

    @contextmanager
    def _draft(self, key: str, data: Bytes) -> Iterator[Path]:
        """Drafts have a folder of their own, where those of a killed worker are easy to clear away."""
        draft = self.root / UNFINISHED / uuid.uuid4().hex
        with self._doing(f"write {key}"):
            (self.root / key).parent.mkdir(parents=True, exist_ok=True)
            draft.parent.mkdir(exist_ok=True)
            try:
                draft.write_bytes(data)
                yield draft
            finally:
                draft.unlink(missing_ok=True)

    def write(self, key: str, data: Bytes) -> None:
        with self._draft(key, data) as draft:
            draft.replace(self.root / key)

    def create(self, key: str, data: bytes) -> bool:
        with self._draft(key, data) as draft:
            try:
                os.link(draft, self.root / key)
            except OSError:  # It exists, or the file system has no hard links.
                if (self.root / key).exists():
                    return False
                draft.replace(self.root / key)
        return True

    def remove(self, key: str) -> None:
        path = self.root / key
        with self._doing(f"delete {key}"), suppress(FileNotFoundError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def names(self, key: str = "") -> list[str]:
        if (self.root / key).is_file():
            return [(self.root / key).name]
        with self._doing("list files"), suppress(FileNotFoundError):
            return sorted(name for name in os.listdir(self.root / key) if name != UNFINISHED)
        return []

    def clear_drafts(self) -> None:
        shutil.rmtree(self.root / UNFINISHED, ignore_errors=True)

    def room(self) -> int:
        """The bytes that paths may take: those that are free, and those that they hold already."""
        nearest = next(folder for folder in (self.root, *self.root.parents) if folder.exists())
        walk = os.walk(self.root / "paths")
        held = sum(os.path.getsize(os.path.join(folder, name)) for folder, _, names in walk for name in names)
        return shutil.disk_usage(nearest).free + held


class Remote(Storage):
    """Any fsspec file system. Object stores show a file only once it is whole."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        from fsspec.core import url_to_fs

        self.url, self.options = url.rstrip("/"), dict(options)
        try:
            self.fs, self.root = url_to_fs(self.url, **{"use_listings_cache": False, **options})
        except ImportError as error:
            cure = "install actsim with its s3 extra" if url.startswith("s3") else str(error)
            raise InputError(f"store: nothing installed can open {self}; {cure}") from None
        except ValueError as error:
            raise InputError(f"store: cannot use {self}: {redact(str(error))}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Remote, (self.url, self.options)  # Each worker finds its own credentials.

    def read(self, key: str) -> bytes | None:
        with self._doing(f"read {key}"), suppress(FileNotFoundError):
            return self.fs.cat_file(f"{self.root}/{key}")
        return None

    def _pipe(self, key: str, data: Bytes, **options: str) -> None:
        if not self.fs.async_impl:  # Not an object store: it has real folders.
            self.fs.makedirs(f"{self.root}/{key}".rpartition("/")[0], exist_ok=True)
        self.fs.pipe_file(f"{self.root}/{key}", bytes(data), **options)

    def write(self, key: str, data: Bytes) -> None:
        with self._doing(f"write {key}"):
            self._pipe(key, data)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        if not self.fs.async_impl:
            return super().write_all(files)
        with self._doing("write tables"):
            self.fs.pipe({f"{self.root}/{key}": data for key, data in files.items()}, batch_size=16)

    def create(self, key: str, data: bytes) -> bool:
        if self.read(key) is not None:  # Not every server honours the condition below.
            return False
        with self._doing(f"write {key}"), suppress(FileExistsError):
            self._pipe(key, data, mode="create")
            return True
        return False

    def remove(self, key: str) -> None:
        with self._doing(f"delete {key}"), suppress(FileNotFoundError):
            self.fs.rm(f"{self.root}/{key}", recursive=True)

    def names(self, key: str = "") -> list[str]:
        with self._doing("list files"), suppress(FileNotFoundError):
            found = self.fs.ls(f"{self.root}/{key}".rstrip("/"), detail=False)
            return sorted(name.rstrip("/").rpartition("/")[2] for name in found)
        return []


def storage_at(store: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Storage:
    url = os.fspath(store).removeprefix("file://")
    if not url.strip():
        raise InputError("store: the name is empty; give a folder or a URL")
    return Remote(url, options or {}) if "://" in url else Folder(url)
