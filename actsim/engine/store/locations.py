"""Stores at URLs, and the choice between those and folders."""

import glob
import os
import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from actsim.engine.store.folder import Folder
from actsim.engine.store.storage import AT_ONCE, Bytes, Storage, redact
from actsim.errors import InputError


class Remote(Storage):
    """Any fsspec file system. Object stores show a file only once it is whole."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        from fsspec.core import url_to_fs

        self.url, self.options = url.rstrip("/"), dict(options)
        if re.search(r"\?versionId=|::(?![^/]*://)", url.partition("://")[2]):
            raise InputError(
                f"store: fsspec would not take {self} as it is written; leave out '::' and '?versionId='"
            )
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

    def write(self, key: str, data: Bytes, *, lasting: bool = True) -> None:
        with self._doing(f"write {key}"):
            self._pipe(key, data)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        if not self.fs.async_impl:
            return super().write_all(files)
        with self._doing("write tables"):
            self.fs.pipe(
                {f"{self.root}/{key}": data for key, data in files.items()}, batch_size=AT_ONCE
            )

    def create(self, key: str, data: bytes) -> bool:
        if self.read(key) is not None:  # Not every server honours the condition below.
            return False
        with self._doing(f"write {key}"), suppress(FileExistsError):
            self._pipe(key, data, mode="create")
            return True
        return False

    def _files_under(self, path: str) -> list[str]:
        with suppress(FileNotFoundError):
            return list(self.fs.find(path))
        return []

    def remove(self, key: str) -> None:
        """fsspec's `rm` is fast, but reads `*`, `?` and `[` as a pattern, and s3fs's says nothing of failures.

        So it gets only plain names, and whatever is left goes through `rm_file`, which has neither fault.
        """
        path = f"{self.root}/{key}"
        with self._doing(f"delete {key}"):
            files = self._files_under(path)
            if len(files) > 1 and not any(map(glob.has_magic, files)):
                with suppress(OSError):
                    self.fs.rm(files)
                files = self._files_under(path)
            with ThreadPoolExecutor(AT_ONCE if self.fs.async_impl else 1) as threads:
                list(threads.map(self._remove_file, files))
            if not self.fs.async_impl:
                self._remove_empty_folders(path)

    def _remove_file(self, path: str) -> None:
        with suppress(FileNotFoundError):
            self.fs.rm_file(path)

    def _remove_empty_folders(self, path: str) -> None:
        folders = [folder for folder, _, _ in self.fs.walk(path)]
        for folder in reversed(folders):
            with suppress(FileNotFoundError):
                self.fs.rmdir(folder)

    def names(self, key: str = "") -> list[str]:
        folder = f"{self.root}/{key}".rstrip("/")
        with self._doing("list files"), suppress(FileNotFoundError):
            found = self.fs.ls(folder, detail=False)
            # "Create folder" in an S3 console leaves an empty object under the folder's own name.
            return sorted(
                name.rstrip("/").rpartition("/")[2] for name in found if name != f"{folder}/"
            )
        return []


def storage_at(store: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Storage:
    url = re.sub(
        r"^(file|local)://(/(?=[A-Za-z]:/))?", "", os.fspath(store)
    )  # file:///C:/a is C:/a
    if not url.strip():
        raise InputError("store: the name is empty; give a folder or a URL")
    return Remote(url, options or {}) if "://" in url else Folder(url)
