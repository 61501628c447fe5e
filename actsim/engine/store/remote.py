"""A store at a URL, through fsspec."""

import glob
import posixpath
import threading
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress

from actsim.engine.store.storage import DRAFTS, FILES_AT_ONCE, Bytes, Storage, StorageError, redact
from actsim.errors import InputError, with_flags

# fsspec reads these as a version of an object and as a chain of file systems.
_NOT_LITERAL = ("?versionId=", "::")
# A file system such as FTP has one connection, which fsspec shares between all who name its host.
_ONE_AT_A_TIME = threading.RLock()


class Remote(Storage):
    """Any fsspec file system. Object stores show a file only once it is whole.

    Others write in place, so there a file is written as a draft and renamed, if they can rename.
    """

    def __init__(self, url: str, options: Mapping[str, object]) -> None:
        from fsspec.core import url_to_fs
        from fsspec.implementations.cached import CachingFileSystem

        self.url = url.rstrip("/")
        self.options = dict(options)
        if any(mark in url for mark in _NOT_LITERAL):
            raise InputError(
                f"store: fsspec would not take {self} as it is written; "
                "leave out '::' and '?versionId='"
            )
        # SFTP keeps no listings, and hands every option on to SSH, which refuses this one.
        fresh = {} if url.startswith(("sftp://", "ssh://")) else {"use_listings_cache": False}
        try:
            self.fs, self.root = url_to_fs(self.url, **{**fresh, **options})
        except ImportError as error:
            cure = "install actsim with its s3 extra" if url.startswith("s3") else with_flags(error)
            raise InputError(f"store: nothing installed can open {self}; {cure}") from None
        except ValueError as error:
            raise InputError(f"store: cannot use {self}: {redact(with_flags(error))}") from None
        except Exception as error:  # Some connect at once, and have error classes of their own.
            raise StorageError(f"cannot open {self}: {redact(with_flags(error))}") from None
        if isinstance(self.fs, CachingFileSystem):
            raise InputError(
                f"store: {self} is a cache, in which one process would miss what another writes; "
                "name the store's own URL"
            )

    def __reduce__(self) -> tuple[object, ...]:
        return Remote, (self.url, self.options)  # Each worker finds its own credentials.

    @property
    def _is_object_store(self) -> bool:
        """Whether the file system serves many requests at once, and has no real folders."""
        return self.fs.async_impl

    @property
    def _takes_drafts(self) -> bool:
        """Whether files are written as drafts: only with a true rename, as fsspec's `mv` copies."""
        from fsspec import AbstractFileSystem

        return not self._is_object_store and type(self.fs).mv is not AbstractFileSystem.mv

    @contextmanager
    def _doing(self, action: str) -> Iterator[None]:
        with super()._doing(action), nullcontext() if self._is_object_store else _ONE_AT_A_TIME:
            yield

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}"

    def read(self, key: str) -> bytes | None:
        with self._doing(f"read {key}"), suppress(FileNotFoundError, NotADirectoryError):
            return self.fs.cat_file(self._path(key))
        return None

    def _put(self, key: str, data: Bytes, **options: str) -> None:
        path = self._path(key)
        if not self._is_object_store:
            folder, _, _ = path.rpartition("/")
            self.fs.makedirs(folder, exist_ok=True)
        if not self._takes_drafts:
            self.fs.pipe_file(path, bytes(data), **options)
            return
        self.fs.makedirs(self._path(DRAFTS), exist_ok=True)
        draft = self._path(f"{DRAFTS}/{uuid.uuid4().hex}")
        self.fs.pipe_file(draft, bytes(data))
        self._rename(draft, path)

    def _rename(self, draft: str, path: str) -> None:
        try:
            self.fs.mv(draft, path)
        except Exception:  # Some servers rename to a free name only.
            if not (self.fs.exists(draft) and self.fs.exists(path)):
                raise
            self.fs.rm_file(path)
            self.fs.mv(draft, path)

    def write(self, key: str, data: Bytes, *, lasting: bool = True) -> None:
        with self._doing(f"write {key}"):
            self._put(key, data)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        if not self._is_object_store:
            super().write_all(files)
            return
        by_path = {self._path(key): data for key, data in files.items()}
        with self._doing("write tables"):
            self.fs.pipe(by_path, batch_size=FILES_AT_ONCE)

    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists. A server may honour that condition, ignore or reject it.

        Without it, two runs that start together may both create the lease. Each checks the lease
        before it writes, so the one whose lease was replaced stops.
        """
        if self.read(key) is not None:
            return False
        try:
            with self._doing(f"write {key}"), suppress(FileExistsError):
                self._put(key, data, mode="create")
                return True
            return False
        except StorageError:  # Servers differ in their errors, both for a rival and for a refusal.
            if (found := self.read(key)) is not None:
                return found == data
        self.write(key, data)
        return True

    def remove(self, key: str) -> None:
        """Delete a file, or a folder with all in it.

        fsspec's `rm` is fast, but reads `*`, `?` and `[` as a pattern, and s3fs's says nothing of
        failures. So it gets only plain names, and whatever is left goes through `rm_file`, which
        has neither fault.
        """
        path = self._path(key)
        with self._doing(f"delete {key}"):
            files = self._files_under(path)
            if len(files) > 1 and not any(glob.has_magic(file) for file in files):
                with suppress(OSError):
                    self.fs.rm(files)
                files = self._files_under(path)
            at_once = FILES_AT_ONCE if self._is_object_store else 1
            with ThreadPoolExecutor(at_once) as threads:
                list(threads.map(self._remove_file, files))
            if not self._is_object_store and self.fs.isdir(path):
                self._remove_empty_folders(path)

    def _files_under(self, path: str) -> list[str]:
        if not self._is_object_store and self.fs.isfile(path):
            return [path]  # FTP would list a file as a folder that holds it.
        with suppress(FileNotFoundError):
            return list(self.fs.find(path))
        return []

    def _remove_file(self, path: str) -> None:
        with suppress(FileNotFoundError):
            self.fs.rm_file(path)

    def _remove_empty_folders(self, path: str) -> None:
        folders = [folder for folder, _, _ in self.fs.walk(path)]
        for folder in reversed(folders):
            with suppress(FileNotFoundError):
                self.fs.rmdir(folder)

    def names(self, key: str = "") -> list[str]:
        folder = self._path(key).rstrip("/")
        with self._doing("list files"), suppress(FileNotFoundError):
            # "Create folder" in an S3 console leaves an empty object under the folder's own name.
            paths = [path for path in self.fs.ls(folder, detail=False) if path != f"{folder}/"]
            return sorted({posixpath.basename(path.rstrip("/")) for path in paths} - {DRAFTS})
        return []

    def clear_drafts(self) -> None:
        if self._takes_drafts:
            with suppress(StorageError):
                self.remove(DRAFTS)
