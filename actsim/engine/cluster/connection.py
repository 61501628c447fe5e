"""Where work runs, who owns it, and what is checked before any work is sent there.

Dask is slow to load, so the modules that need it are imported only when a connection is made.
"""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from actsim.engine.cluster.workers import ThisThread, Workers
from actsim.engine.store.storage import redact
from actsim.errors import InputError, RunError, with_flags

if TYPE_CHECKING:
    from distributed import Security

    from actsim.engine.cluster.link import Link
    from actsim.engine.cluster.local import Local
    from actsim.engine.cluster.pool import Pool

logger = logging.getLogger(__name__)

File = str | os.PathLike[str]
MOST_WORKERS = 1024
LOCAL_START_SECONDS = 60  # Our own workers get this long to start, however short the timeout.
VERSION_QUESTION_SECONDS = 2


class Connection(NamedTuple):
    link: "Link"
    local: "Local | None" = None  # the cluster, if it was started here


@dataclass(kw_only=True, eq=False)
class Cluster:
    """Which cluster to use. With nothing set, one is started on this machine.

    On its own, it connects for each run and disconnects after it. Inside `with`, runs take turns
    on one connection or one local cluster, which the first of them starts and the exit closes:

        with Cluster(workers=4) as cluster:
            for job, storage in work:
                runner.run(job, storage, cluster, Progress())

    Attributes:
        client: A `distributed.Client` or a Dask cluster, which is left open.
        scheduler: The address of a scheduler, or a scheduler file.
        workers: How many processes to start on this machine. By default the cores and the size of
            the first run decide.
        tls_ca: The certificate authority's file, for a scheduler that uses TLS.
        tls_cert: This client's certificate.
        tls_key: Its key, if that is a file apart.
        timeout: Seconds to wait for the scheduler, or for a worker when there is none.
    """

    client: Any = None
    scheduler: File | None = None
    workers: int | None = None
    tls_ca: File | None = None
    tls_cert: File | None = None
    tls_key: File | None = None
    timeout: float = 60.0
    # Both are set only inside `with`: what its exit will close, and what its runs share.
    _owned: ExitStack | None = field(default=None, init=False, repr=False)
    _shared: Connection | None = field(default=None, init=False, repr=False)
    _expected_draws: float = field(default=0.0, init=False, repr=False)
    _expected_runs: int = field(default=1, init=False, repr=False)

    def __post_init__(self) -> None:
        choices = ("client", "scheduler", "workers")
        given = [name for name in choices if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(
                f"{' and '.join(given)} exclude each other: "
                "each says where to work, so give only one"
            )
        if self.client is not None:
            _check_client(self.client)
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(
                f"workers: must lie between 1 and {MOST_WORKERS:,}, not {self.workers}"
            )
        if not self.timeout > 0:
            raise InputError(f"timeout: must be a number of seconds above 0, not {self.timeout}")
        self._check_tls()

    def __enter__(self) -> Self:
        if self._owned is not None:
            raise RuntimeError("this Cluster is already in use by a `with` statement")
        self._owned = ExitStack()
        return self

    def __exit__(self, *exception: object) -> None:
        owned = self._owned
        self._owned = None
        self._shared = None
        if owned is not None:
            owned.close()

    @property
    def is_local(self) -> bool:
        """Whether the cluster's workers are started on this machine."""
        return self.client is None and not self.scheduler

    def expect(self, draws: float, runs: int = 1) -> None:
        """Shape a local cluster for so much work, however small its first run is."""
        self._expected_draws = draws
        self._expected_runs = runs

    def workers_for(self, draws: float, *, is_small: bool) -> AbstractContextManager[Workers]:
        """Workers for a run: this thread for a small, lone run on no named cluster; else a pool."""
        if is_small and self.is_local and self.workers is None and self._owned is None:
            logger.info("Working in this process, with no cluster")
            return nullcontext(ThisThread())
        return self.connect(draws)

    @contextmanager
    def connect(self, draws: float, runs: int = 1) -> Iterator["Pool"]:
        """A pool of checked workers, for one run.

        A local cluster is shaped for so many `draws`, and for the Python work of so many `runs`.
        """
        from actsim.engine.cluster.pool import Pool

        with ExitStack() as for_this_run:
            if self._owned is None:
                connection = self._open(draws, runs, for_this_run)
            elif self._shared is None:
                connection = self._open(draws, runs, self._owned)
                self._shared = connection
            else:
                logger.info("Using the same cluster again")
                connection = self._shared
            # Each run checks the workers afresh, since they may have changed since the last.
            with Pool(connection.link, connection.local).ready() as pool:
                yield pool

    def _open(self, draws: float, runs: int, owner: ExitStack) -> Connection:
        """Connect, and leave the closing to `owner`. A failure leaves nothing open."""
        from actsim.engine.cluster.link import Link
        from actsim.engine.cluster.local import choose_shape, local_cluster

        if _is_dask_client(self.client):
            logger.info("Using the Dask client that was given")
            return Connection(Link(self.client, self.timeout))
        with ExitStack() as opened:
            local = None
            if self.client is not None:
                logger.info("Connecting to the Dask cluster that was given")
                link = self._dial(self.client, self.timeout)
            elif self.scheduler:
                address = self._address(os.fspath(self.scheduler))
                logger.info("Connecting to the scheduler at %s", redact(address))
                link = self._dial(address, self.timeout)
            else:
                shape = choose_shape(
                    self.workers, max(draws, self._expected_draws), max(runs, self._expected_runs)
                )
                logger.info("Starting a local cluster: %s", shape)
                local = opened.enter_context(local_cluster(*shape))
                timeout = max(self.timeout, LOCAL_START_SECONDS)
                link = self._dial(local.cluster.scheduler_address, timeout)
            opened.callback(link.close)
            owner.enter_context(opened.pop_all())
        return Connection(link, local)

    def _address(self, name: str) -> str:
        """The address that `name` is, or that the scheduler file of that name holds."""
        if not Path(name).is_file() and ":" in name:
            if "://" in name:
                return name
            protocol = "tls" if self.tls_ca else "tcp"
            return f"{protocol}://{name}"
        try:
            return str(json.loads(Path(name).read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"scheduler: {name} is neither an address, such as tcp://host:8786, "
                "nor a Dask scheduler file"
            ) from None

    def _check_tls(self) -> None:
        files = [file for file in (self.tls_ca, self.tls_cert, self.tls_key) if file]
        if files and not (self.scheduler and self.tls_ca and self.tls_cert):
            raise InputError(
                "TLS needs --scheduler, --tls-ca and --tls-cert, "
                "and --tls-key if it is a file apart"
            )
        for file in files:
            if not Path(file).is_file():
                raise InputError(f"TLS: there is no file {file}")

    def _security(self) -> "Security | None":
        from distributed import Security

        if not self.tls_ca:
            return None
        files = {
            "tls_ca_file": self.tls_ca,
            "tls_client_cert": self.tls_cert,
            "tls_client_key": self.tls_key,
        }
        given = {option: os.fspath(file) for option, file in files.items() if file}
        return Security(require_encryption=True, **given)

    def _dial(self, target: object, timeout: float) -> "Link":
        """A link to an address or to a Dask cluster, or else the true cause of the failure."""
        from actsim.engine.cluster.link import Link, difference_at

        security = self._security()
        try:
            return Link.open(target, security, timeout)
        except (OSError, ValueError, TypeError, KeyError, RuntimeError, AssertionError) as error:
            if not isinstance(target, str):
                raise RunError(
                    f"cannot connect to the cluster given as client ({with_flags(error)})"
                ) from None
            difference = difference_at(target, security, min(timeout, VERSION_QUESTION_SECONDS))
            if difference:
                raise RunError(f"cannot work with {target}: {difference}") from None
            if isinstance(error, OSError):
                cause = with_flags(error.__cause__ or error)
                raise RunError(
                    f"cannot reach the scheduler at {target} within {timeout:g} s ({cause}); "
                    "check the address, that it is running, and the TLS options"
                ) from None
            raise InputError(
                f"scheduler: cannot use {target} ({with_flags(error)}); a tls:// address goes with "
                "--tls-ca, --tls-cert and --tls-key, and a tcp:// address with none of them"
            ) from None


def _is_dask_client(given: object) -> bool:
    return hasattr(given, "submit")


def _check_client(given: Any) -> None:
    is_dask_cluster = not _is_dask_client(given) and hasattr(given, "scheduler_address")
    if not (_is_dask_client(given) or is_dask_cluster):
        message = (
            f"client: must be a distributed.Client or a Dask cluster, not a {type(given).__name__}"
        )
        if isinstance(given, str | Path):
            message += "; an address or a scheduler file goes in scheduler="
        raise InputError(message)
    if getattr(given, "asynchronous", False):
        raise InputError(
            "client: is asynchronous, and actsim waits for its answers; make it without "
            "asynchronous=True, or call actsim in a thread and give the address as scheduler="
        )
    if _is_dask_client(given) and given.status in ("closing", "closed"):
        raise InputError("client: has been closed; connect a new one")
