"""One writer at a time.

A run holds the lease and rewrites a heartbeat file. A lease whose process is gone, or whose
heartbeat has stopped, is taken over. Tasks check the lease before they write, so a run that has
lost it does no harm.
"""

import json
import logging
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

logger = logging.getLogger(__name__)

LEASE = "records/lease"
HEARTBEAT = "records/heartbeat"
BEAT_SECONDS = 2.0  # Google Cloud Storage takes one write a second to a key.
SILENCE_SECONDS = 8.0  # A holder that is silent for so long is taken for dead.
LISTEN_SECONDS = 0.2
LAST_BEAT_SECONDS = 5  # the longest wait for a beat that is being written when the run ends


class LeaseLost(RunError):
    """Another run has taken the store over."""


def check_lease(storage: Storage, token: bytes) -> None:
    if storage.read(LEASE) != token:
        raise LeaseLost(
            f"another run has taken over {storage}; let it finish, then run this one again"
        )


@contextmanager
def hold_lease(storage: Storage) -> Iterator[bytes]:
    """Become the store's one writer, or raise if it has a live one. Gives the lease's token."""
    token = _new_token()
    if not storage.create(LEASE, token):
        _take_over(storage, token)
    over = threading.Event()
    heart = threading.Thread(target=_beat, args=(storage, over), daemon=True)
    heart.start()
    try:
        yield token
    finally:
        over.set()
        heart.join(LAST_BEAT_SECONDS)
        with suppress(RunError):
            check_lease(storage, token)
            storage.remove(HEARTBEAT)
            storage.remove(LEASE)


def _new_token() -> bytes:
    """The contents of the lease file: who holds it."""
    holder = {
        "host": socket.gethostname(),
        "pid": os.getpid(),
        "processes": _process_table(),
        "run": uuid.uuid4().hex,
    }
    return json.dumps(holder).encode()


def _beat(storage: Storage, over: threading.Event) -> None:
    while not over.wait(BEAT_SECONDS):
        with suppress(RunError):  # The tasks meet the same trouble, and report it.
            storage.write(HEARTBEAT, uuid.uuid4().bytes, lasting=False)


def _take_over(storage: Storage, token: bytes) -> None:
    holder = storage.read(LEASE)
    if holder is None:
        reason = "it has just been given up"
    elif _is_dead_here(holder):
        reason = "no live process holds it"
    else:
        logger.info("Another run has the lease of %s; listening for its heartbeat", storage)
        _wait_for_silence(storage, holder)
        reason = "its holder's heartbeat has stopped"
    storage.write(LEASE, token)
    logger.info("Took over the lease of %s: %s", storage, reason)


def _process_table() -> str | None:
    """Names the set of process ids that this process sees, or None if that cannot be told.

    A host name will not do: containers may share one, and each still numbers its own processes.
    """
    if not psutil.LINUX:
        return f"{socket.gethostname()} {psutil.boot_time()}"
    try:
        if os.readlink("/proc/self") != str(os.getpid()):
            return None  # /proc shows the processes of another namespace.
        boot = Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
        namespace = os.readlink("/proc/self/ns/pid")
    except OSError:
        return None
    return f"{boot} {namespace} {os.getuid()}"  # Other users' processes may be hidden.


def _is_dead_here(holder: bytes) -> bool:
    """Whether this machine can tell, with no wait, that the holder has gone."""
    try:
        details = json.loads(holder)
        pid = int(details["pid"])
    except (ValueError, KeyError, TypeError):
        return True  # No live run's lease looks like this.
    table = _process_table()
    if table is None or details.get("processes") != table:
        return False
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.Error:
        return False


def _wait_for_silence(storage: Storage, holder: bytes) -> None:
    """Wait until a lease's holder has been silent for long; raise at any sign of life.

    Watching for a change needs no trust in another's clock.
    """
    first_beat = storage.read(HEARTBEAT)
    deadline = time.monotonic() + SILENCE_SECONDS
    while time.monotonic() < deadline:
        current = storage.read(LEASE)
        if current is None:
            return
        if current != holder or storage.read(HEARTBEAT) not in (first_beat, None):
            who = json.loads(current)
            raise RunError(
                f"another run (process {who['pid']} on {who['host']}) is writing to {storage}; "
                "wait for it, or name another store"
            )
        time.sleep(LISTEN_SECONDS)
