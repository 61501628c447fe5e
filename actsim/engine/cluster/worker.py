"""A worker process of the local cluster: `python -m actsim.engine.cluster.worker THREADS CLIENT_PID`.

It reads the scheduler's address from standard input, and ends when the client's process does. So it cannot outlive
a client that was killed, and unlike a multiprocessing child it never imports the user's script.
"""

import asyncio
import logging
import os
import sys
from contextlib import suppress

import psutil
from distributed import Worker

import actsim.engine.run.tasks  # noqa: F401 - loaded while the scheduler starts

WATCH_SECONDS = 0.25


async def serve(address: str, threads: int, client_id: int) -> None:
    """The client is polled. On Windows, a thread that waits on standard input would hang scipy as it loads."""
    worker = Worker(
        address, nthreads=threads, host="127.0.0.1", dashboard_address="127.0.0.1:0", memory_limit=0
    )
    starting = asyncio.ensure_future(
        worker.start()
    )  # It would wait for ever for a scheduler that has gone.
    with suppress(psutil.NoSuchProcess):
        client = psutil.Process(client_id)
        while client.is_running() and client.status() != psutil.STATUS_ZOMBIE:
            if starting.done():
                starting.result()  # Raises if it could not start.
            await asyncio.sleep(WATCH_SECONDS)
    os._exit(0)


def main(threads: int, client_id: int) -> None:
    logging.disable()
    if address := sys.stdin.readline().strip():
        asyncio.run(serve(address, threads, client_id))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
