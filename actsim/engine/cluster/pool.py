"""Feeding tasks to a Dask cluster, a bounded window at a time, and saying why when that fails."""

import logging
import math
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from distributed import KilledWorker

from actsim.engine.cluster.faults import UNNAMED_WORKER, another_build, attempt
from actsim.engine.cluster.link import Link, Sent, Unreachable
from actsim.engine.cluster.local import Local
from actsim.engine.cluster.ticket import Ticket
from actsim.engine.store.storage import StorageError, redact
from actsim.errors import ActsimError, RunError, with_flags
from actsim.version import build

logger = logging.getLogger(__name__)

T = TypeVar("T")
Item = TypeVar("Item")

MOST_TRIES = 4
RETRY_SECONDS = 0.2  # the pause before a retry, for each try so far
POLL_SECONDS = 0.5
TASKS_PER_THREAD = 2
# Further tasks that wait. An adaptive cluster grows by the work that it can see.
LOCAL_BACKLOG = 2
REMOTE_BACKLOG = 256


class Flight(NamedTuple):
    """A task that has been sent, and whose answer has not been taken."""

    item: Any
    tries: int
    sent: Sent


def _check_builds(builds: dict[str, str | None]) -> None:
    for who, theirs in builds.items():
        if theirs != build():
            raise another_build(who, theirs=theirs, ours=build())


class Pool:
    """The workers, as one run sees them. A `local` cluster is our own, and needs no checks."""

    def __init__(self, link: Link, local: Local | None) -> None:
        self.link = link
        self.local = local
        self._last_had_workers = time.monotonic()
        # In Dask's or Python's version. It is harmless until something fails.
        self._difference: str | None = None
        self._has_done_a_task = False

    @contextmanager
    def ready(self) -> Iterator["Pool"]:
        """Wait for a worker, and check that it and the scheduler can work with this machine.

        The wait is for a trivial task, since an adaptive cluster starts no worker until it has
        one. Holding that task's answer then keeps the last worker from being retired between two
        passes.
        """
        trial = None
        try:
            if self.local is None:
                self._difference = self.link.difference()
                _check_builds(self.link.scheduler_builds())
            trial = self.link.send(int, priority=1)
            while not wait([trial.answer], POLL_SECONDS).done:
                self.threads()
            answer = self._answer(trial)
            if isinstance(answer, ActsimError):
                raise answer
            self._has_done_a_task = True
            if self.local is None:
                self._difference = self.link.difference()
                _check_builds(self.link.worker_builds())
            yield self
        except Unreachable:
            raise self._lost() from None
        finally:
            if trial:
                trial.drop()

    def threads(self) -> int:
        """How many tasks can run now. Raises once the scheduler or the last worker is long gone."""
        if self.local:
            self.local.replace_dead()
        threads = self.link.threads()
        if threads:
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers > self.link.timeout:
            raise self._no_workers()
        return threads

    def check_store(self, ticket: Ticket) -> None:
        """Raise unless every worker sees the store, and may write to it if the ticket does."""
        if self.local is not None:
            return
        for worker, answer in self.link.on_workers(attempt, Ticket.probe, ticket).items():
            if not isinstance(answer, ActsimError):
                continue
            message = with_flags(answer)
            if message.startswith((UNNAMED_WORKER, "worker")):
                raise RunError(message.replace(UNNAMED_WORKER, worker, 1))
            raise RunError(f"{worker}: {message}")

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """`function(*arguments)`, on a worker."""
        *common, last = arguments
        answers = [answer for _, answer in self.map(function, tuple(common), [last])]
        return answers[0]

    def map(
        self, function: Callable[..., T], common: tuple[object, ...], items: Iterable[Item]
    ) -> Iterator[tuple[Item, T]]:
        """Each item with `function(*common, item)`, as they finish.

        A task that meets a `StorageError` is tried again. Any other error is raised here.
        """
        waiting = iter(items)
        flying: dict[Future[Any], Flight] = {}
        finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

        def submit(item: Item, tries: int) -> None:
            # A retry goes first, so that a fault that will not pass shows soon.
            sent = self.link.send(attempt, function, *common, item, priority=tries - 1)
            flying[sent.answer] = Flight(item, tries, sent)
            sent.answer.add_done_callback(finished.put)

        window = 0
        last_poll = -math.inf
        try:
            while True:
                if time.monotonic() - last_poll >= POLL_SECONDS:
                    window = self._window()
                    last_poll = time.monotonic()
                for item in islice(waiting, max(window - len(flying), 0)):
                    submit(item, tries=1)
                if not flying:
                    return
                try:
                    flight = flying.pop(finished.get(timeout=POLL_SECONDS))
                except queue.Empty:
                    continue
                flight.sent.drop()
                answer = self._answer(flight.sent)
                if isinstance(answer, StorageError) and flight.tries < MOST_TRIES:
                    logger.info(
                        "Retrying a task after try %d of %d: %s", flight.tries, MOST_TRIES, answer
                    )
                    time.sleep(RETRY_SECONDS * flight.tries)
                    submit(flight.item, flight.tries + 1)
                elif isinstance(answer, ActsimError):
                    raise answer
                else:
                    yield flight.item, answer
        finally:
            for flight in flying.values():
                flight.sent.drop()

    def _window(self) -> int:
        """How many tasks may be in flight."""
        backlog = LOCAL_BACKLOG if self.local else REMOTE_BACKLOG
        return TASKS_PER_THREAD * self.threads() + backlog

    def _answer(self, sent: Sent) -> Any:
        """A task's value or its error.

        A task hands its own errors back as values, so what is raised here kept it from running.
        """
        try:
            return sent.answer.result()
        except KilledWorker:
            cure = self._difference or "give the workers more memory, or lower store.chunk"
            return StorageError(f"a task keeps losing its worker; {cure}")
        except (CancelledError, OSError):
            return self._lost()
        except Exception as error:
            with suppress(Unreachable):  # A worker that joined late has not been checked.
                self._difference = self.link.difference()
            _check_builds(self.link.worker_builds())
            cause = f"{type(error).__name__}: {redact(with_flags(error))}"
            return self._failure(f"the cluster could not take a task ({cause})")

    def _failure(self, message: str) -> RunError:
        if self._difference:
            return RunError(f"{message}. Besides, {self._difference}")
        return RunError(message)

    def _lost(self) -> RunError:
        if self._difference and not self._has_done_a_task:
            # A scheduler hangs up on a task that it cannot read.
            return RunError(f"the cluster cannot take this machine's tasks: {self._difference}")
        return self._failure(
            "the connection to the scheduler was lost. Finished work is safe: "
            "run the same command again once a scheduler is up"
        )

    def _no_workers(self) -> RunError:
        if self._difference and self._difference.startswith("worker"):
            cure = f"{self._difference}, and run the same command again"
        else:
            cure = "start some with this machine's version of Dask and run the same command again"
        return RunError(
            f"the scheduler has had no workers for {self.link.timeout:g} s; {cure}, "
            "or wait longer with --timeout"
        )
