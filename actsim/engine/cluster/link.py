"""The client's line to a Dask scheduler. All that actsim uses of Dask beyond its documented interface is here."""

import asyncio
import concurrent.futures
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from distributed import Client, KilledWorker, Security
from distributed.core import rpc

__all__ = ["KilledWorker", "Link", "Security", "Sent", "Unreachable"]

# Source text for `eval`: where actsim is missing, a function of actsim's could not even be unpickled.
_ACTSIM = "__import__('importlib.util').util.find_spec('actsim') and __import__('actsim.version').version.build()"
_PLATFORM = "(__import__('distributed').__version__, '%d.%d' % __import__('sys').version_info[:2])"


class Unreachable(Exception):
    """The scheduler does not answer."""


def difference(who: str, dask: str, python: str) -> str | None:
    """How another process's Dask or Python differs from this one's. They exchange messages that only one version
    is sure to understand."""
    ours = {
        "Dask": metadata.version("distributed"),
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
    }
    for name, theirs in (("Dask", dask), ("Python", python)):
        if theirs != ours[name]:
            return f"{who} has {name} {theirs}, and this machine has {ours[name]}; install the same on both"
    return None


def _scheduler_difference(versions: dict[str, Any]) -> str | None:
    packages = versions["packages"]
    return difference(
        "the scheduler", packages["distributed"], ".".join(packages["python"].split(".")[:2])
    )


def difference_at(address: str, security: Security | None, timeout: float) -> str | None:
    """Ask a scheduler for its versions with no client, which one of another version may refuse."""

    async def ask() -> dict[str, Any]:
        arguments = (security or Security()).get_connection_args("client")
        async with rpc(address, connection_args=arguments, timeout=timeout) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), timeout)

    # In a thread, since a notebook has an event loop running in this one.
    with concurrent.futures.ThreadPoolExecutor(1) as thread, suppress(Exception):
        return _scheduler_difference(thread.submit(lambda: asyncio.run(ask())).result())
    return None


@dataclass(frozen=True)
class Sent:
    """A task on the cluster. Its answer is fetched in the background, since a worker can vanish between finishing
    a task and handing over the answer."""

    task: Any
    answer: "concurrent.futures.Future[Any]"

    def drop(self) -> None:
        """This also ends a fetch that still waits. Cancelling that instead would leave Dask's helper tasks to fail
        with nobody listening, and to log it."""
        self.task.release()


class _OwnClient(Client):
    async def _reconnect(self) -> None:
        """A scheduler that has gone has forgotten our tasks. Dask would try again, and log a traceback when stopped."""
        await self._close()


class Link:
    def __init__(self, client: Client, timeout: float) -> None:
        self._client, self._timeout = client, timeout

    @classmethod
    def open(cls, target: Any, security: Security | None, timeout: float) -> "Link":
        """With a new client, to an address or to a cluster object."""
        with warnings.catch_warnings(
            action="ignore"
        ):  # of unlike versions; `differences` tells of those
            client = _OwnClient(target, security=security, timeout=timeout, set_as_default=False)  # type: ignore[no-untyped-call]
        return cls(client, timeout)

    def close(self) -> None:
        try:
            self._client.close(timeout=2)
        except (OSError, RuntimeError):
            self._client.status = (
                "closed"  # The scheduler is gone; stop the client from trying again at exit.
            )

    def _ask_scheduler(self, question: str) -> Any:
        if self._client.status != "running":
            raise Unreachable
        try:
            return self._client.sync(
                getattr(self._client.scheduler, question), callback_timeout=self._timeout
            )
        except (
            OSError,
            AttributeError,
            RuntimeError,
        ):  # The client may close at any moment, in another thread.
            raise Unreachable from None

    def threads(self) -> int:
        return int(sum(self._ask_scheduler("ncores").values()))

    def send(self, function: Callable[..., Any], *arguments: Any, priority: int = 0) -> Sent:
        if self._client.status != "running":
            raise Unreachable
        task = self._client.submit(function, *arguments, pure=False, priority=priority)

        async def fetch() -> Any:
            return await task

        return Sent(task, asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop))  # type: ignore[union-attr]

    def on_workers(self, *call: Any) -> dict[str, Any]:
        """Each worker's answer or error. One that has just died or is cut off gives none, and its tasks will move."""
        with suppress(OSError):
            answers = self._client.run(*call, on_error="return", callback_timeout=self._timeout)
            return {
                f"worker {address}": got
                for address, got in answers.items()
                if not isinstance(got, OSError)
            }
        return {}

    def worker_builds(self) -> dict[str, str | None]:
        """Each worker's actsim; None where it has none."""
        return {
            who: got if isinstance(got, str) else None
            for who, got in self.on_workers(eval, _ACTSIM, {}).items()
        }

    def scheduler_builds(self) -> dict[str, str | None]:
        """The same of the scheduler, unless it allows no such question."""
        try:
            return {"the scheduler": self._client.run_on_scheduler(eval, _ACTSIM, {})}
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
        answers = self.on_workers(eval, _PLATFORM, {})
        differences = (
            difference(who, *got) for who, got in answers.items() if isinstance(got, tuple | list)
        )
        return next(filter(None, differences), None)
