"""The client's line to a Dask scheduler.

All that actsim uses of Dask beyond its documented interface is here and in `pauses`.
"""

import asyncio
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from distributed import Client, Security
from distributed.core import rpc

from actsim.engine.cluster.pauses import Pause, pause_of

CLOSE_SECONDS = 2

# Source text for `eval`: where actsim is missing, its functions could not even be unpickled.
_WHICH_ACTSIM = (
    "__import__('importlib.util').util.find_spec('actsim')"
    " and __import__('actsim.version').version.build()"
)
_WHICH_DASK_AND_PYTHON = (
    "(__import__('distributed').__version__, '%d.%d' % __import__('sys').version_info[:2])"
)


class Unreachable(Exception):
    """The scheduler does not answer."""


def _difference(who: str, dask: str, python: str) -> str | None:
    """How another process's Dask or Python differs from this one's.

    The two exchange messages that only one version is sure to understand.
    """
    theirs = {"Dask": dask, "Python": python}
    ours = {
        "Dask": metadata.version("distributed"),
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
    }
    for name in ours:
        if theirs[name] != ours[name]:
            return (
                f"{who} has {name} {theirs[name]}, and this machine has {ours[name]}; "
                "install the same on both"
            )
    return None


def _scheduler_difference(versions: dict[str, Any]) -> str | None:
    packages = versions["packages"]
    major_and_minor = packages["python"].split(".")[:2]
    return _difference("the scheduler", packages["distributed"], ".".join(major_and_minor))


def difference_at(address: str, security: Security | None, timeout: float) -> str | None:
    """Ask a scheduler for its versions with no client, which one of another version may refuse."""

    async def ask() -> dict[str, Any]:
        arguments = (security or Security()).get_connection_args("client")
        async with rpc(address, connection_args=arguments, timeout=timeout) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), timeout)

    # In a thread, since a notebook has an event loop running in this one.
    with ThreadPoolExecutor(1) as thread, suppress(Exception):
        versions = thread.submit(lambda: asyncio.run(ask())).result()
        return _scheduler_difference(versions)
    return None


@dataclass(frozen=True)
class Sent:
    """A task on the cluster.

    Its answer is fetched in the background, since a worker can vanish between finishing a task and
    handing over the answer.
    """

    task: Any  # Dask's future
    answer: Future[Any]

    @property
    def key(self) -> str:
        return str(self.task.key)

    def drop(self) -> None:
        """Let the cluster forget the task.

        This also ends a fetch that still waits. Cancelling that instead would leave Dask's helper
        tasks to fail with nobody listening, and to log it.
        """
        self.task.release()


class _OwnClient(Client):
    async def _reconnect(self) -> None:
        """A scheduler that has gone has forgotten our tasks.

        Dask would try again, and log a traceback when stopped.
        """
        await self._close()


class Link:
    """A Dask client, whose questions wait `timeout` seconds at most for their answers."""

    def __init__(self, client: Client, timeout: float) -> None:
        self._client = client
        self.timeout = timeout

    @classmethod
    def open(cls, target: object, security: Security | None, timeout: float) -> "Link":
        """A link through a new client, to an address or to a cluster object."""
        # Dask warns of unlike versions. `difference` tells of those.
        with warnings.catch_warnings(action="ignore"):
            client = _OwnClient(  # type: ignore[no-untyped-call]
                target, security=security, timeout=timeout, set_as_default=False
            )
        return cls(client, timeout)

    def close(self) -> None:
        try:
            self._client.close(timeout=CLOSE_SECONDS)
        except (OSError, RuntimeError):
            # The scheduler is gone; stop the client from trying again at exit.
            self._client.status = "closed"

    def _check_running(self) -> None:
        if self._client.status != "running":
            raise Unreachable

    def _ask_scheduler(self, question: str) -> dict[str, Any]:
        self._check_running()
        try:
            handler = getattr(self._client.scheduler, question)
            return self._client.sync(handler, callback_timeout=self.timeout)
        except (OSError, AttributeError, RuntimeError):
            # The client may close at any moment, in another thread.
            raise Unreachable from None

    def threads(self) -> int:
        """The threads of all workers that take tasks."""
        return int(sum(self._ask_scheduler("ncores_running").values()))

    def pauses(self) -> list[Pause]:
        """A `Pause` for each paused worker; none for one that is starting or closing."""
        halted = self._ask_scheduler("ncores").keys() - self._ask_scheduler("ncores_running")
        if not halted:
            return []
        answers = self.on_workers(pause_of, workers=sorted(halted)).values()
        return [Pause(*answer) for answer in answers if isinstance(answer, tuple | list)]

    def send(self, function: Callable[..., object], *arguments: object, priority: int = 0) -> Sent:
        """Submit `function(*arguments)`. A higher priority runs sooner."""
        self._check_running()
        task = self._client.submit(function, *arguments, pure=False, priority=priority)

        async def fetch() -> object:
            return await task

        loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
        return Sent(task, asyncio.run_coroutine_threadsafe(fetch(), loop))

    def on_workers(
        self, function: Callable[..., object], *arguments: object, workers: list[str] | None = None
    ) -> dict[str, object]:
        """Each worker's answer or error, by its name.

        One that has just died or is cut off gives none, and its tasks will move.
        """
        try:
            answers = self._client.run(
                function,
                *arguments,
                workers=workers,
                on_error="return",
                callback_timeout=self.timeout,
            )
        except OSError:
            return {}
        return {
            f"worker {address}": answer
            for address, answer in answers.items()
            if not isinstance(answer, OSError)
        }

    def worker_builds(self) -> dict[str, str | None]:
        """Each worker's build of actsim; None where it has none."""
        answers = self.on_workers(eval, _WHICH_ACTSIM, {})
        return {who: answer if isinstance(answer, str) else None for who, answer in answers.items()}

    def scheduler_builds(self) -> dict[str, str | None]:
        """The scheduler's build of actsim; empty if it allows no such question."""
        try:
            return {"the scheduler": self._client.run_on_scheduler(eval, _WHICH_ACTSIM, {})}
        except ImportError:  # It has the unrelated package of that name.
            return {"the scheduler": None}
        except ValueError:
            return {}
        except OSError:
            raise Unreachable from None

    def difference(self) -> str | None:
        """The first way in which the scheduler or a worker has another Dask or Python."""
        if found := _scheduler_difference(self._ask_scheduler("versions")):
            return found
        for who, answer in self.on_workers(eval, _WHICH_DASK_AND_PYTHON, {}).items():
            if not isinstance(answer, tuple | list):
                continue
            dask, python = answer
            if found := _difference(who, dask, python):
                return found
        return None
