"""One writer at a time.

A run holds the lease and rewrites a heartbeat file. A lease whose process is gone, or whose heartbeat has
stopped, is taken over. Tasks check the lease before they write, so a run that has lost it does no harm.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from actsim.engine.store.storage import Storage
from actsim.errors import RunError

LEASE, HEARTBEAT = "records/lease", "records/heartbeat"
BEAT_SECONDS = 2.0  # Google Cloud Storage takes one write a second to a key.
SILENCE_SECONDS = 8.0


class LeaseLost(RunError):
    pass


def check_lease(storage: Storage, token: bytes) -> None:
    if storage.read(LEASE) != token:
        raise LeaseLost(
            f"another run has taken over {storage}; let it finish, then run this one again"
        )


def _process_table() -> str | None:
    """Names the set of process ids that this process sees, or None if that cannot be told.

    A host name will not do: containers may share one, and each still numbers its own processes.
    """
    if not psutil.LINUX:
        return f"{socket.gethostname()} {psutil.boot_time()}"
    try:
        if os.readlink("/proc/self") != str(
            os.getpid()
        ):  # /proc shows the processes of another namespace.
            return None
        boot = Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')} {os.getuid()}"  # Other users' processes may be hidden.
    except OSError:
        return None


def _is_dead_here(holder: bytes) -> bool:
    try:
        details = json.loads(holder)
        pid = int(details["pid"])
    except (ValueError, KeyError, TypeError):
        return True  # No live run's lease looks like this.
    if (table := _process_table()) is None or details.get("processes") != table:
        return False
    try:
        return bool(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _wait_for_silence(storage: Storage, holder: bytes) -> None:
    """Watching the heartbeat change needs no trust in another machine's clock."""
    beat, deadline = storage.read(HEARTBEAT), time.monotonic() + SILENCE_SECONDS
    while time.monotonic() < deadline and (current := storage.read(LEASE)) is not None:
        if current != holder or storage.read(HEARTBEAT) not in (beat, None):
            who = json.loads(current)
            raise RunError(
                f"another run (process {who['pid']} on {who['host']}) is writing to {storage}; "
                "wait for it, or name another store"
            )
        time.sleep(0.2)


@contextmanager
def hold_lease(storage: Storage) -> Iterator[bytes]:
    who = {"host": socket.gethostname(), "pid": os.getpid(), "processes": _process_table()}
    token = json.dumps(who | {"run": uuid.uuid4().hex}).encode()
    if not storage.create(LEASE, token):
        if (holder := storage.read(LEASE)) is not None and not _is_dead_here(holder):
            _wait_for_silence(storage, holder)
        storage.write(LEASE, token)
    over = threading.Event()

    def beat() -> None:
        while not over.wait(BEAT_SECONDS):
            with suppress(RunError):  # The tasks meet the same trouble, and report it.
                storage.write(HEARTBEAT, uuid.uuid4().bytes, lasting=False)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield token
    finally:
        over.set()
        heart.join(5)
        with suppress(RunError):
            check_lease(storage, token)
            storage.remove(HEARTBEAT)
            storage.remove(LEASE)
