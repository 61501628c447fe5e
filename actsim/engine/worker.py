"""A worker process of the local cluster: `python -m actsim.engine.worker THREADS`.

It reads the scheduler's address from standard input, and ends when that closes. So it cannot outlive a
client that was killed, and unlike a multiprocessing child it never imports the user's script.
"""

import asyncio
import logging
import os
import sys

from distributed import Worker

import actsim.engine.tasks  # noqa: F401 - loaded while the scheduler starts


async def serve(threads: int) -> None:
    address = sys.stdin.readline().strip()
    if address:
        await Worker(address, nthreads=threads, host="127.0.0.1", dashboard_address="127.0.0.1:0", memory_limit=0)
        await asyncio.to_thread(sys.stdin.read)
    os._exit(0)


if __name__ == "__main__":
    logging.disable()
    asyncio.run(serve(int(sys.argv[1])))
