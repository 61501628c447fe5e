"""What a run asks of its workers; and the one worker that a small run needs."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

from actsim.engine.cluster.faults import attempt
from actsim.engine.cluster.ticket import Ticket
from actsim.errors import ActsimError

T = TypeVar("T")
Item = TypeVar("Item")


class Workers(Protocol):
    """What a run asks of its workers. `Pool` documents each method."""

    def threads(self) -> int: ...

    def check_store(self, ticket: Ticket) -> None: ...

    def call(self, function: Callable[..., T], *arguments: object) -> T: ...

    def map(
        self, function: Callable[..., T], common: tuple[object, ...], items: Iterable[Item]
    ) -> Iterator[tuple[Item, T]]: ...


class ThisThread:
    """The calling thread as the only worker: one task is over before Dask would load."""

    def threads(self) -> int:
        return 1

    def check_store(self, ticket: Ticket) -> None:
        pass

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        answer = attempt(function, *arguments)
        if isinstance(answer, ActsimError):
            raise answer
        return answer

    def map(
        self, function: Callable[..., T], common: tuple[object, ...], items: Iterable[Item]
    ) -> Iterator[tuple[Item, T]]:
        return ((item, self.call(function, *common, item)) for item in items)
