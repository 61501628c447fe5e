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

import psutil

from actsim.engine.storage import Storage
from actsim.errors import RunError

LEASE, HEARTBEAT = "records/lease", "records/heartbeat"
BEAT_SECONDS = 1.0
SILENCE_SECONDS = 8.0


class LeaseLost(RunError):
    pass


def check_lease(storage: Storage, token: bytes) -> None:
    if storage.read(LEASE) != token:
        raise LeaseLost(f"another run has taken over {storage}; let it finish, then run this one again")


def _is_dead_here(holder: bytes) -> bool:
    try:
        details = json.loads(holder)
        return details["host"] == socket.gethostname() and psutil.Process(details["pid"]).status() == "zombie"
    except (psutil.NoSuchProcess, ValueError, KeyError):
        return True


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
    token = json.dumps({"host": socket.gethostname(), "pid": os.getpid(), "run": uuid.uuid4().hex}).encode()
    if not storage.create(LEASE, token):
        if (holder := storage.read(LEASE)) is not None and not _is_dead_here(holder):
            _wait_for_silence(storage, holder)
        storage.write(LEASE, token)
    over = threading.Event()

    def beat() -> None:
        while not over.wait(BEAT_SECONDS):
            with suppress(RunError):  # The tasks meet the same trouble, and report it.
                storage.write(HEARTBEAT, uuid.uuid4().bytes)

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
