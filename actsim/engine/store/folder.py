"""A store in a local folder. A file is written as a draft, and renamed when it is whole."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from actsim.compiled.scratch import PAGE
from actsim.core.arrays import Array
from actsim.core.disk import flush, flush_file_system, make_folder, patiently, put_in_place
from actsim.engine.store.storage import DRAFTS, FILES_AT_ONCE, Bytes, Storage

# These may be in a folder that its owner sees as empty.
LEFT_BY_SYSTEMS = ("desktop.ini", "Thumbs.db", ".DS_Store", "lost+found")


def _past_the_cache(path: Path, data: Array, *, writing: bool) -> bool:
    """Read or write a whole file with no copy in the system's cache. False if that is not done."""
    whole_pages = data.ctypes.data % PAGE == 0 and len(data) % PAGE == 0
    if not hasattr(os, "O_DIRECT") or not whole_pages:
        return False
    if writing:
        flags = os.O_DIRECT | os.O_RDWR | os.O_CREAT
        mode = "rb+"
    else:
        flags = os.O_DIRECT | os.O_RDONLY
        mode = "rb"
    try:
        with open(os.open(path, flags, 0o666), mode, buffering=0) as file:
            move = file.write if writing else file.readinto  # type: ignore[attr-defined]
            return move(data.data) == len(data) == os.fstat(file.fileno()).st_size
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOENT):
            raise
        return False


class Folder(Storage):
    local = True

    def __init__(self, path: str) -> None:
        self.root = Path(path).expanduser().resolve()
        self.url = str(self.root)

    def read(self, key: str) -> bytes | None:
        with self._doing(f"read {key}"), suppress(FileNotFoundError, NotADirectoryError):
            return patiently((self.root / key).read_bytes)
        return None

    def read_chunk(self, key: str, out: Array, *, bulk: bool) -> int | None:
        path = self.root / key
        with self._doing(f"read {key}"), suppress(FileNotFoundError):
            if bulk and _past_the_cache(path, out, writing=False):
                return len(out)
            with patiently(lambda: path.open("rb")) as file:
                file.readinto(out.data)
                return os.fstat(file.fileno()).st_size
        return None

    @contextmanager
    def _draft(self, key: str) -> Iterator[Path]:
        """A path for a file's draft, in a folder where a killed worker's are easy to clear."""
        draft = self.root / DRAFTS / uuid.uuid4().hex
        with self._doing(f"write {key}"):
            make_folder((self.root / key).parent)
            draft.parent.mkdir(exist_ok=True)
            try:
                yield draft
            finally:
                patiently(lambda: draft.unlink(missing_ok=True))

    def write(self, key: str, data: Bytes, *, lasting: bool = True) -> None:
        with self._draft(key) as draft:
            draft.write_bytes(data)
            if lasting:
                put_in_place(draft, self.root / key)
            else:
                patiently(lambda: draft.replace(self.root / key))

    def write_chunk(self, key: str, data: Array, *, bulk: bool) -> None:
        with self._draft(key) as draft:
            if not (bulk and _past_the_cache(draft, data, writing=True)):
                draft.write_bytes(data.data)
            put_in_place(draft, self.root / key)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write many files. Only an old one needs a draft: the root lists no new one yet."""
        for key, data in files.items():
            path = os.path.join(self.root, key)
            with self._doing(f"write {key}"):
                os.makedirs(os.path.dirname(path), exist_ok=True)
                try:
                    with open(path, "xb") as file:
                        file.write(data)
                except FileExistsError:
                    self.write(key, data)
        with self._doing("write the tables"):
            if not flush_file_system(self.root):
                paths = [self.root / key for key in files]
                paths += {self.root / folder for key in files for folder in Path(key).parents}
                # Waits for the disk that overlap are served together.
                with ThreadPoolExecutor(FILES_AT_ONCE) as threads:
                    list(threads.map(partial(flush, is_last=False), paths))
                flush(self.root)

    def create(self, key: str, data: bytes) -> bool:
        path = self.root / key
        with self._draft(key) as draft:
            draft.write_bytes(data)
            flush(draft)
            try:
                os.link(draft, path)
            except OSError:  # It exists, or the file system has no hard links.
                if path.exists():
                    return False
                patiently(lambda: draft.replace(path))
            flush(path.parent)
        return True

    def remove(self, key: str) -> None:
        path = self.root / key
        with self._doing(f"delete {key}"), suppress(FileNotFoundError):
            if path.is_dir():
                patiently(lambda: shutil.rmtree(path))
            else:
                patiently(path.unlink)

    def names(self, key: str = "") -> list[str]:
        path = self.root / key
        if path.is_file():
            return [path.name]
        with self._doing("list files"), suppress(FileNotFoundError):
            return sorted(set(os.listdir(path)) - {DRAFTS, *LEFT_BY_SYSTEMS})
        return []

    def clear_drafts(self) -> None:
        shutil.rmtree(self.root / DRAFTS, ignore_errors=True)

    def room(self) -> int:
        """The bytes that paths may take: those that are free, and those that they hold already."""
        held = 0
        for folder, _, names in os.walk(self.root / "paths"):
            held += sum(os.path.getsize(os.path.join(folder, name)) for name in names)
        nearest = next(folder for folder in (self.root, *self.root.parents) if folder.exists())
        return shutil.disk_usage(nearest).free + held
