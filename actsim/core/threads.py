"""Calculations side by side in this process. NumPy's long steps let threads share the cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
MOST_THREADS = 4  # More would only wait for each other's turn at the interpreter.


def in_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`function(item)` for each item, in order. After a failure or Ctrl-C, no other starts.

    Nor is one that has started waited for, as it would be by an executor of Python's.
    """
    results: list[Future[Result]] = [Future() for _ in items]
    waiting = deque(zip(items, results, strict=True))

    def work() -> None:
        while True:
            try:
                item, result = waiting.popleft()
            except IndexError:
                return
            try:
                result.set_result(function(item))
            except BaseException as error:
                result.set_exception(error)

    try:
        for _ in range(min(os.cpu_count() or 1, MOST_THREADS)):
            threading.Thread(target=work, daemon=True).start()
        for result in results:
            yield result.result()
    finally:
        waiting.clear()
