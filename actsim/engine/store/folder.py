"""A store in a local folder."""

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
from actsim.core.disk import flush, make_folder, patiently, put_in_place
from actsim.engine.store.storage import AT_ONCE, Bytes, Storage

UNFINISHED = ".partial"
LEFT_BY_SYSTEMS = (
    "desktop.ini",
    "Thumbs.db",
    ".DS_Store",
    "lost+found",
)  # in a folder that its owner sees as empty


def _past_the_cache(path: Path, flags: int, data: Array) -> bool:
    """Read or write a whole file with no copy in the system's cache. False where that cannot be done."""
    if not hasattr(os, "O_DIRECT") or data.ctypes.data % PAGE or len(data) % PAGE:
        return False
    try:
        with open(
            os.open(path, flags | os.O_DIRECT, 0o666), "rb+" if flags else "rb", buffering=0
        ) as file:
            moved = file.write(data.data) if flags else file.readinto(data.data)
            return moved == len(data) == os.fstat(file.fileno()).st_size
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
            if bulk and _past_the_cache(path, os.O_RDONLY, out):
                return len(out)
            with patiently(lambda: path.open("rb")) as file:
                file.readinto(out.data)
                return os.fstat(file.fileno()).st_size
        return None

    @contextmanager
    def _draft(self, key: str) -> Iterator[Path]:
        """Drafts have a folder of their own, where those of a killed worker are easy to clear away."""
        draft = self.root / UNFINISHED / uuid.uuid4().hex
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
            if not (bulk and _past_the_cache(draft, os.O_RDWR | os.O_CREAT, data)):
                draft.write_bytes(data.data)
            put_in_place(draft, self.root / key)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        with ThreadPoolExecutor(
            AT_ONCE
        ) as threads:  # Waits for the disk that overlap are served together.
            list(threads.map(self.write, files, files.values()))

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
            patiently(partial(shutil.rmtree, path) if path.is_dir() else path.unlink)

    def names(self, key: str = "") -> list[str]:
        if (self.root / key).is_file():
            return [(self.root / key).name]
        with self._doing("list files"), suppress(FileNotFoundError):
            return sorted(set(os.listdir(self.root / key)) - {UNFINISHED, *LEFT_BY_SYSTEMS})
        return []

    def clear_drafts(self) -> None:
        shutil.rmtree(self.root / UNFINISHED, ignore_errors=True)

    def room(self) -> int:
        """The bytes that paths may take: those that are free, and those that they hold already."""
        nearest = next(folder for folder in (self.root, *self.root.parents) if folder.exists())
        walk = os.walk(self.root / "paths")
        held = sum(
            os.path.getsize(os.path.join(folder, name))
            for folder, _, names in walk
            for name in names
        )
        return shutil.disk_usage(nearest).free + held
