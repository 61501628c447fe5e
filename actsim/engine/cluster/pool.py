"""Feeding tasks to a Dask cluster, a bounded window at a time, and saying why when that fails."""

import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from actsim.engine.cluster.link import KilledWorker, Link, Sent, Unreachable
from actsim.engine.cluster.local import Local
from actsim.engine.run.tasks import Ticket, attempt, mismatch
from actsim.engine.store.storage import StorageError, redact
from actsim.errors import ActsimError, RunError
from actsim.version import build

T = TypeVar("T")
TRIES = 4
POLL_SECONDS = 0.5
BACKLOG = (
    256  # tasks that wait on another's cluster: an adaptive one grows by the work that it can see
)


class Flight(NamedTuple):
    item: Any
    tries: int
    sent: Sent


class Pool:
    def __init__(self, link: Link, timeout: float, local: Local | None) -> None:
        self.link, self.timeout, self.local = link, timeout, local
        self._staffed = time.monotonic()
        self._difference: str | None = (
            None  # in Dask's or Python's version; harmless until something fails
        )
        self._proven = False  # whether the cluster has done a task

    def _failure(self, text: str) -> RunError:
        return RunError(f"{text}. Besides, {self._difference}" if self._difference else text)

    def _lost(self) -> RunError:
        if (
            self._difference and not self._proven
        ):  # A scheduler hangs up on a task that it cannot read.
            return RunError(f"the cluster cannot take this machine's tasks: {self._difference}")
        return self._failure(
            "the connection to the scheduler was lost. Finished work is safe: "
            "run the same command again once a scheduler is up"
        )

    @contextmanager
    def ready(self) -> Iterator["Pool"]:
        """Wait for a worker, and check that it and the scheduler can work with this machine.

        The wait is for a trivial task, since an adaptive cluster starts no worker until it has one. Holding that
        task's answer then keeps the last worker from being retired between two passes.
        """
        trial = None
        try:
            if self.local is None:
                self._difference = self.link.difference()
                self._check_builds(self.link.scheduler_builds())
            trial = self.link.send(int, priority=1)
            while not wait([trial.answer], POLL_SECONDS).done:
                self.threads()
            if isinstance(answer := self._answer(trial), ActsimError):
                raise answer
            self._proven = True
            if self.local is None:
                self._difference = self.link.difference()
                self._check_builds(self.link.worker_builds())
            yield self
        except Unreachable:
            raise self._lost() from None
        finally:
            if trial:
                trial.drop()

    def threads(self) -> int:
        """How many tasks can run now. Raises once the scheduler, or the last worker, has been gone too long."""
        if self.local:
            self.local.replace_dead()
        threads = self.link.threads()
        if threads:
            self._staffed = time.monotonic()
        elif time.monotonic() - self._staffed > self.timeout:
            cure = "start some with this machine's version of Dask and run the same command again"
            if self._difference and self._difference.startswith("worker"):
                cure = f"{self._difference}, and run the same command again"
            raise RunError(
                f"the scheduler has had no workers for {self.timeout:g} s; {cure}, or wait longer with --timeout"
            )
        return threads

    @staticmethod
    def _check_builds(builds: dict[str, str | None]) -> None:
        for who, theirs in builds.items():
            if theirs != build():
                raise RunError(mismatch(who, theirs, build()))

    def check_store(self, ticket: Ticket) -> None:
        if self.local is None:
            for worker, answer in self.link.on_workers(attempt, Ticket.probe, ticket).items():
                if isinstance(answer, ActsimError):
                    text = str(answer)
                    named = text.replace("a worker", worker, 1)
                    raise RunError(
                        named if text.startswith(("a worker", "worker")) else f"{worker}: {text}"
                    )

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        ((_, answer),) = self.map(function, arguments[:-1], arguments[-1:])
        return answer

    def map(
        self, function: Callable[..., T], common: tuple[Any, ...], items: Iterable[Any]
    ) -> Iterator[tuple[Any, T]]:
        """Each item with `function(*common, item)`, as they finish."""
        waiting = iter(items)
        flying: dict[Any, Flight] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def submit(item: Any, tries: int) -> None:
            # A retry goes first, so that a fault that will not pass shows soon.
            sent = self.link.send(attempt, function, *common, item, priority=tries - 1)
            flying[sent.answer] = Flight(item, tries, sent)
            sent.answer.add_done_callback(finished.put)

        window, polled = 0, -POLL_SECONDS
        try:
            while True:
                if time.monotonic() - polled >= POLL_SECONDS:
                    window = 2 * self.threads() + (2 if self.local else BACKLOG)
                    polled = time.monotonic()
                for item in islice(waiting, max(window - len(flying), 0)):
                    submit(item, 1)
                if not flying:
                    return
                try:
                    item, tries, sent = flying.pop(finished.get(timeout=POLL_SECONDS))
                except queue.Empty:
                    continue
                sent.drop()
                answer = self._answer(sent)
                if isinstance(answer, StorageError) and tries < TRIES:
                    time.sleep(0.2 * tries)
                    submit(item, tries + 1)
                elif isinstance(answer, ActsimError):
                    raise answer
                else:
                    yield item, answer
        finally:
            for flight in flying.values():
                flight.sent.drop()

    def _answer(self, sent: Sent) -> Any:
        """A task hands its own errors back as values, so what is raised here kept it from running."""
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
            self._check_builds(self.link.worker_builds())
            return self._failure(
                f"the cluster could not take a task ({type(error).__name__}: {redact(str(error))})"
            )
