"""Where work runs, and what is checked before any is sent there."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from actsim.errors import InputError, RunError

if TYPE_CHECKING:
    from actsim.engine.cluster.link import Link
    from actsim.engine.cluster.pool import Pool

File = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """Which cluster to use. With nothing set, one is started on this machine."""

    client: Any = None  # a distributed.Client or a Dask cluster, which is left open
    scheduler: File | None = None  # an address or a scheduler file
    workers: int | None = None
    tls_ca: File | None = None
    tls_cert: File | None = None
    tls_key: File | None = None
    timeout: float = 60.0  # seconds to wait for the scheduler, or for a worker when there is none

    def __post_init__(self) -> None:
        given = [
            name for name in ("client", "scheduler", "workers") if getattr(self, name) is not None
        ]
        if len(given) > 1:
            raise InputError(
                f"{' and '.join(given)} exclude each other: one names a cluster that the other would"
            )
        if self.client is not None:
            self._check_client()
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise InputError(f"workers: must lie between 1 and 1,024, not {self.workers}")
        if not self.timeout > 0:
            raise InputError(f"timeout: must be a number of seconds above 0, not {self.timeout}")
        files = [file for file in (self.tls_ca, self.tls_cert, self.tls_key) if file]
        if files and not (self.scheduler and self.tls_ca and self.tls_cert):
            raise InputError(
                "TLS needs --scheduler, --tls-ca and --tls-cert, and --tls-key if it is a file apart"
            )
        for file in files:
            if not Path(file).is_file():
                raise InputError(f"TLS: there is no file {file}")

    def _address(self) -> str:
        name = os.fspath(self.scheduler or "")
        if not Path(name).is_file() and ":" in name:
            return name if "://" in name else f"{'tls' if self.tls_ca else 'tcp'}://{name}"
        try:
            return str(json.loads(Path(name).read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"scheduler: {name} is neither an address, such as tcp://host:8786, nor a Dask scheduler file"
            ) from None

    def _dial(self, target: Any, timeout: float) -> "Link":
        """`target` is an address or a Dask cluster."""
        from actsim.engine.cluster.link import Link, Security, difference_at

        files = {
            "tls_ca_file": self.tls_ca,
            "tls_client_cert": self.tls_cert,
            "tls_client_key": self.tls_key,
        }
        security = None
        if self.tls_ca:
            security = Security(
                require_encryption=True, **{k: os.fspath(f) for k, f in files.items() if f}
            )
        try:
            return Link.open(target, security, timeout)
        except (OSError, ValueError, TypeError, KeyError, RuntimeError, AssertionError) as error:
            if not isinstance(target, str):
                raise RunError(f"cannot connect to the cluster given as client ({error})") from None
            if difference := difference_at(target, security, min(timeout, 2)):
                raise RunError(f"cannot work with {target}: {difference}") from None
            if isinstance(error, OSError):
                raise RunError(
                    f"cannot reach the scheduler at {target} within {timeout:g} s ({error.__cause__ or error}); "
                    "check the address, that it is running, and the TLS options"
                ) from None
            raise InputError(
                f"scheduler: cannot use {target} ({error}); a tls:// address goes with --tls-ca, --tls-cert and "
                "--tls-key, and a tcp:// address with none of them"
            ) from None

    def _check_client(self) -> None:
        given = self.client
        if not (hasattr(given, "submit") or hasattr(given, "scheduler_address")):
            cure = (
                "; an address or a scheduler file goes in scheduler="
                if isinstance(given, str | Path)
                else ""
            )
            raise InputError(
                f"client: must be a distributed.Client or a Dask cluster, not a {type(given).__name__}{cure}"
            )
        if getattr(given, "asynchronous", False):
            raise InputError(
                "client: is asynchronous, and actsim waits for its answers; make it without asynchronous=True, "
                "or call actsim in a thread and give the address as scheduler="
            )
        if hasattr(given, "submit") and given.status in ("closing", "closed"):
            raise InputError("client: has been closed; connect a new one")

    @contextmanager
    def connect(self, draws: float) -> Iterator["Pool"]:
        """`draws` is the size of the work, for choosing a local cluster."""
        from actsim.engine.cluster.link import Link
        from actsim.engine.cluster.local import local_cluster, shape
        from actsim.engine.cluster.pool import Pool

        with ExitStack() as stack:
            local, timeout = None, self.timeout
            if hasattr(self.client, "submit"):
                link = Link(self.client, timeout)
            elif self.client is not None:
                link = stack.enter_context(closing(self._dial(self.client, timeout)))
            elif self.scheduler:
                link = stack.enter_context(closing(self._dial(self._address(), timeout)))
            else:
                local, timeout = (
                    stack.enter_context(local_cluster(*shape(self.workers, draws))),
                    max(timeout, 60),
                )
                link = stack.enter_context(
                    closing(self._dial(local.cluster.scheduler_address, timeout))
                )
            yield stack.enter_context(Pool(link, timeout, local).ready())
