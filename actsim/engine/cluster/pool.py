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
from actsim.engine.cluster.pauses import CURE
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
PAUSE_SECONDS = 2  # between looks for paused workers, while no answer comes
QUIET_SECONDS = 10  # of waiting for a worker, before the run says so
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
        self._last_looked_for_pauses = time.monotonic()
        self._said: set[str] = set()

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
            started = time.monotonic()
            while not wait([trial.answer], POLL_SECONDS).done:
                threads = self.threads()
                if trial.key in self._stranded():
                    trial.drop()
                    trial = self.link.send(int, priority=1)
                elif threads and time.monotonic() - started > QUIET_SECONDS:
                    self._say("busy", "Waiting for a thread: the workers are busy with other work.")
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
        else:
            self._check_wait()
        return threads

    def _check_wait(self) -> None:
        """Raise once no worker has taken tasks for the timeout; until then, say why we wait."""
        pauses = self.link.pauses()
        waited = time.monotonic() - self._last_had_workers
        timeout = self.link.timeout
        if any(pause.is_busy for pause in pauses):  # It may free its memory when the task ends.
            self._last_had_workers = time.monotonic()
        elif waited > timeout and pauses:
            raise RunError(
                f"no worker has taken a task for {timeout:g} s. {pauses[0]}. "
                f"Finished work is safe: {CURE}"
            )
        elif waited > timeout:
            raise self._no_workers()
        elif not pauses and QUIET_SECONDS < waited < timeout - QUIET_SECONDS:
            self._say("none", f"Waiting up to {timeout:g} s for a worker: the scheduler has none.")

    def _stranded(self) -> set[str]:
        """The keys of tasks that wait on paused workers. Dask may leave them there for ever."""
        if self.local or time.monotonic() - self._last_looked_for_pauses < PAUSE_SECONDS:
            return set()
        pauses = self.link.pauses()
        self._last_looked_for_pauses = time.monotonic()
        if pauses:
            self._say("paused", f"{pauses[0]}. It takes no task until that falls.")
        return {key for pause in pauses for key in pause.waiting}

    def _say(self, subject: str, text: str) -> None:
        """Warn of a wait, once in a run for each subject."""
        if subject not in self._said and not self.local:
            self._said.add(subject)
            logger.warning(text)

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
                    answered = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    stranded = self._stranded()
                    for flight in [each for each in flying.values() if each.sent.key in stranded]:
                        del flying[flight.sent.answer]
                        flight.sent.drop()
                        submit(flight.item, flight.tries)
                    continue
                if answered not in flying:  # It was stranded, and has been sent again.
                    continue
                flight = flying.pop(answered)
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
