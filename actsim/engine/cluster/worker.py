"""A worker process of the local cluster.

    python -m actsim.engine.cluster.worker THREADS CLIENT_PID

It reads the scheduler's address from standard input, and ends when the client's process does. So
it cannot outlive a client that was killed, and unlike a multiprocessing child it never imports
the user's script.
"""

import asyncio
import logging
import os
import sys
from contextlib import suppress

import psutil
from distributed import Worker

import actsim.engine.cluster.ticket  # noqa: F401 - what tasks need loads while the scheduler starts
from actsim.core.garbage import collect_seldom

WATCH_SECONDS = 0.25


async def serve(address: str, threads: int, client_pid: int) -> None:
    """Work for the scheduler until the client has gone.

    The client is polled. On Windows, a thread that waits on standard input would hang scipy as it
    loads.
    """
    worker = Worker(
        address, nthreads=threads, host="127.0.0.1", dashboard_address="127.0.0.1:0", memory_limit=0
    )
    # Not awaited: it would wait for ever for a scheduler that has gone.
    starting = asyncio.ensure_future(worker.start())
    with suppress(psutil.NoSuchProcess):
        client = psutil.Process(client_pid)
        while client.is_running() and client.status() != psutil.STATUS_ZOMBIE:
            if starting.done():
                starting.result()  # Raises if it could not start.
            await asyncio.sleep(WATCH_SECONDS)
    os._exit(0)


def main() -> None:
    threads, client_pid = map(int, sys.argv[1:])
    logging.disable()
    collect_seldom()
    if address := sys.stdin.readline().strip():
        asyncio.run(serve(address, threads, client_pid))


if __name__ == "__main__":
    main()
