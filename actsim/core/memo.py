"""Slow results that are worked out once in a process, for all who need them."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, TypeVar

Result = TypeVar("Result")


class Memo(Generic[Result]):
    """Results by key. Once they pass `most_bytes`, those that were used longest ago are forgotten.

    A key must say all that its result depends on, and nobody may change a result.
    """

    def __init__(self, most_bytes: int, bytes_of: Callable[[Result], int]) -> None:
        self._most_bytes = most_bytes
        self._bytes_of = bytes_of
        self._known: dict[Hashable, Result] = {}  # the last used comes last
        self._bytes = 0
        self._begun: dict[Hashable, Future[Result]] = {}
        self._lock = threading.Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._known

    def get(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        """The result of this key. If another thread is working it out, this one waits for that."""
        own: Future[Result] = Future()
        with self._lock:
            if key in self._known:
                self._known[key] = self._known.pop(key)
                return self._known[key]
            begun = self._begun.setdefault(key, own)
        if begun is not own:
            return self.get(key, work_out) if begun.exception() else begun.result()
        try:
            result = work_out()
            self.put(key, result)
        except BaseException as error:
            self._end(key).set_exception(error)
            raise
        self._end(key).set_result(result)
        return result

    def put(self, key: Hashable, result: Result) -> None:
        size = self._bytes_of(result)
        with self._lock:
            if key in self._known or size > self._most_bytes:
                return
            self._known[key] = result
            self._bytes += size
            while self._bytes > self._most_bytes:
                self._bytes -= self._bytes_of(self._known.pop(next(iter(self._known))))

    def _end(self, key: Hashable) -> Future[Result]:
        with self._lock:
            return self._begun.pop(key)
