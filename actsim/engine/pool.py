"""Feeding tasks to a Dask cluster, a bounded window at a time."""

import asyncio
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

from distributed import KilledWorker

from actsim.engine.local import Local
from actsim.engine.storage import StorageError, redact
from actsim.engine.tasks import Ticket, attempt, mismatch
from actsim.errors import ActsimError, RunError
from actsim.version import build

T = TypeVar("T")
TRIES = 4
POLL_SECONDS = 0.5
# Text for `eval`: a function of actsim's could not even be unpickled where actsim is missing.
_BUILD = "__import__('importlib.util').util.find_spec('actsim') and __import__('actsim.version').version.build()"


class Pool:
    def __init__(self, client: Any, timeout: float, local: Local | None) -> None:
        self.client, self.timeout, self.local = client, timeout, local
        self._staffed = time.monotonic()

    def _lost(self) -> RunError:
        return RunError(
            "the connection to the scheduler was lost. Finished work is safe: "
            "run the same command again once a scheduler is up"
        )

    def threads(self) -> int:
        """How many tasks can run now. Raises once the scheduler, or the last worker, has been gone too long."""
        if self.local:
            self.local.replace_dead()
        if self.client.status != "running":
            raise self._lost()
        try:
            threads = sum(self.client.sync(self.client.scheduler.ncores, callback_timeout=self.timeout).values())
        except (OSError, AttributeError, RuntimeError):
            raise self._lost() from None
        if threads:
            self._staffed = time.monotonic()
        elif time.monotonic() - self._staffed > self.timeout:
            raise RunError(
                f"the scheduler has had no workers for {self.timeout:g} s; start some and run the same command "
                "again, or wait longer with --timeout"
            )
        return int(threads)

    def _on_workers(self, *call: Any) -> dict[str, Any]:
        """Each worker's answer. One that has just died or is cut off gives none, and its tasks will move."""
        with suppress(OSError):
            return self.client.run(*call, on_error="return", callback_timeout=self.timeout)
        return {}

    def check_builds(self) -> None:
        answers = {f"worker {address}": got for address, got in self._on_workers(eval, _BUILD, {}).items()}
        try:
            answers["the scheduler"] = self.client.run_on_scheduler(eval, _BUILD, {})
        except (ImportError, ValueError) as error:  # An unrelated actsim; or it allows no such question.
            answers["the scheduler"] = error if isinstance(error, ImportError) else build()
        for who, answer in answers.items():
            if answer != build() and not isinstance(answer, OSError):
                raise RunError(mismatch(who, answer if isinstance(answer, str) else None, build()))

    def check_store(self, ticket: Ticket) -> None:
        if self.local is None:
            for address, answer in self._on_workers(attempt, Ticket.probe, ticket).items():
                if isinstance(answer, ActsimError):
                    text = str(answer)
                    named = text.replace("a worker", f"worker {address}", 1)
                    raise RunError(named if text.startswith(("a worker", "worker")) else f"worker {address}: {text}")

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        ((_, answer),) = self.map(function, arguments[:-1], arguments[-1:])
        return answer

    def map(self, function: Callable[..., T], common: tuple[Any, ...], items: Iterable[Any]) -> Iterator[tuple[Any, T]]:
        """Each item with `function(*common, item)`, as they finish."""
        waiting, flying = iter(items), dict[Any, tuple[Any, int, Any]]()
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def submit(item: Any, tries: int) -> None:
            if self.client.status != "running":
                raise self._lost()
            future = self.client.submit(attempt, function, *common, item, pure=False)
            # Fetched in the background: a worker can vanish between finishing a task and handing over its answer.
            fetching = self.client.gather(future, asynchronous=True)
            answer = asyncio.run_coroutine_threadsafe(fetching, self.client.loop.asyncio_loop)
            flying[answer] = item, tries, future
            answer.add_done_callback(finished.put)

        window, polled = 0, -POLL_SECONDS
        try:
            while True:
                if time.monotonic() - polled >= POLL_SECONDS:
                    window, polled = 2 * self.threads() + 2, time.monotonic()
                for item in islice(waiting, max(window - len(flying), 0)):
                    submit(item, 1)
                if not flying:
                    return
                try:
                    fetched = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                item, tries, future = flying.pop(fetched)
                future.release()
                answer = self._answer(fetched)
                if isinstance(answer, StorageError) and tries < TRIES:
                    time.sleep(0.2 * tries)
                    submit(item, tries + 1)
                elif isinstance(answer, ActsimError):
                    raise answer
                else:
                    yield item, answer
        finally:
            for fetched, (*_, future) in flying.items():
                fetched.cancel()
                future.release()

    def _answer(self, fetched: Any) -> Any:
        try:
            return fetched.result()
        except KilledWorker:
            return StorageError("a task keeps losing its worker; give the workers more memory, or lower store.chunk")
        except (CancelledError, OSError):
            return self._lost()
        except MemoryError:
            return RunError("a worker ran out of memory; lower store.chunk or use fewer threads")
        except (ImportError, RuntimeError) as error:
            return RunError(f"a worker could not run a task ({redact(str(error))}); it must have actsim {build()}")
