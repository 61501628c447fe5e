"""Where work runs, and what is checked before any is sent there."""

import json
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from actsim.errors import InputError, RunError

if TYPE_CHECKING:
    from actsim.engine.pool import Pool

File = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """Which cluster to use. With nothing set, one is started on this machine."""

    client: Any = None  # a distributed.Client, which is left open
    scheduler: File | None = None  # an address or a scheduler file
    workers: int | None = None
    tls_ca: File | None = None
    tls_cert: File | None = None
    tls_key: File | None = None
    timeout: float = 60.0  # seconds to wait for the scheduler, or for a worker when there is none

    def __post_init__(self) -> None:
        given = [name for name in ("client", "scheduler", "workers") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} exclude each other: one names a cluster that the other would")
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise InputError(f"workers: must lie between 1 and 1,024, not {self.workers}")
        if not self.timeout > 0:
            raise InputError(f"timeout: must be a number of seconds above 0, not {self.timeout}")
        files = [file for file in (self.tls_ca, self.tls_cert, self.tls_key) if file]
        if files and not (self.scheduler and self.tls_ca and self.tls_cert):
            raise InputError("TLS needs --scheduler, --tls-ca and --tls-cert, and --tls-key if it is a file apart")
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

    def _dial(self, address: str, timeout: float) -> Any:
        from distributed import Client, Security

        files = {"tls_ca_file": self.tls_ca, "tls_client_cert": self.tls_cert, "tls_client_key": self.tls_key}
        security = None
        if self.tls_ca:
            security = Security(require_encryption=True, **{k: os.fspath(f) for k, f in files.items() if f})
        try:
            with warnings.catch_warnings(action="ignore"):  # of library versions; actsim's own is checked later
                return Client(address, security=security, timeout=timeout, set_as_default=False)
        except OSError as error:
            cause = f" ({error.__cause__ or error})"
            raise RunError(
                f"cannot reach the scheduler at {address} within {timeout:g} s{cause}; check the address, that "
                "it is running, and the TLS options"
            ) from None
        except (ValueError, TypeError, RuntimeError, AssertionError) as error:
            raise InputError(
                f"scheduler: cannot use {address} ({error}); a tls:// address goes with --tls-ca, --tls-cert and "
                "--tls-key, and a tcp:// address with none of them"
            ) from None

    @contextmanager
    def connect(self, draws: float) -> Iterator["Pool"]:
        """`draws` is the size of the work, for choosing a local cluster."""
        from actsim.engine.local import local_cluster, shape
        from actsim.engine.pool import Pool

        with ExitStack() as stack:
            client, local, timeout = self.client, None, self.timeout
            if self.scheduler:
                client = self._dial(self._address(), timeout)
            elif client is None:
                local = stack.enter_context(local_cluster(*shape(self.workers, draws)))
                client = self._dial(local.cluster.scheduler_address, timeout := max(timeout, 60))
            if client is not self.client:
                stack.callback(_hang_up, client)
            pool = Pool(client, timeout, local)
            while not pool.threads():
                time.sleep(0.02)
            if local is None:
                pool.check_builds()
            yield pool


def _hang_up(client: Any) -> None:
    try:
        client.close(timeout=2)
    except (OSError, RuntimeError):
        client.status = "closed"  # The scheduler is gone; stop the client from trying again at exit.
