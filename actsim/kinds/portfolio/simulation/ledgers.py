"""Room for the claims that per-claim treaties must see."""

from collections.abc import Callable

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Floats, Integers
from actsim.kinds.portfolio.layout import Ledger, Losses

_TYPES = (np.int32, np.int32, np.int32, np.float64, np.float64)  # of its columns


def _empty(name: str, room: int) -> Ledger:
    columns = (scratch(f"{name} {place}", room, dtype) for place, dtype in enumerate(_TYPES))
    return Ledger(np.zeros(1, np.int64), *columns)


def filled(
    name: str,
    fill: Callable[[Losses], None],
    gross: Floats,
    largest: Floats,
    floors: Floats,
    room: int,
) -> Ledger:
    """The ledger that `fill` makes, in this thread's buffers of that name.

    If the room was too small, it fills them all again with enough.
    """
    while True:
        ledger = _empty(name, room)
        gross[:] = 0
        largest[:] = 0
        fill(Losses(gross, largest, floors, ledger))
        size = int(ledger.size[0])
        if size <= room:
            return entries(ledger, slice(size))
        room = size


def entries(ledger: Ledger, chosen: slice | Integers) -> Ledger:
    _, *columns = ledger
    kept = [column[chosen] for column in columns]
    return Ledger(np.array([len(kept[0])]), *kept)


def joined(ledgers: list[Ledger]) -> Ledger:
    if len(ledgers) == 1:
        return ledgers[0]
    _, *columns = (np.concatenate(parts) for parts in zip(*ledgers, strict=True))
    return Ledger(np.array([len(columns[0])]), *columns)
