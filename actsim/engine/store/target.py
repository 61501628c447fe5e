"""What a store was asked to reach, where its job alone does not say.

A run to a precision extends its store in steps, and the job in the root has the paths of the
current step. The target is kept apart from the root, so it is no part of the seal or of the job.
"""

from typing import NamedTuple

from actsim.engine.store.bundle import pack, unpack
from actsim.engine.store.manifest import TARGET, Manifest
from actsim.engine.store.storage import Storage
from actsim.errors import RunError


class SavedTarget(NamedTuple):
    """The arguments of `run` that say where to stop."""

    paths: int  # with a precision, the most that may be used
    precision: float | None = None
    figures: tuple[str, ...] = ()


class TargetDamaged(RunError):
    """A store has a target, which cannot be read."""


def save_target(storage: Storage, manifest: Manifest, target: SavedTarget) -> None:
    """Save a target of precision. A plain number of paths is saved only to end another."""
    key = manifest.key(TARGET)
    saved = storage.read(key)
    data = pack({}, target._asdict())
    if saved != data and (saved is not None or target.precision is not None):
        storage.write(key, data)


def read_target(storage: Storage, manifest: Manifest) -> SavedTarget | None:
    """The store's target of precision; None if it has none, or has been extended beyond it."""
    data = storage.read(manifest.key(TARGET))
    if data is None:
        return None
    saved = unpack(data)
    if saved is None:
        raise TargetDamaged(f"the record of the target of {storage} is damaged")
    keys = saved.header
    target = SavedTarget(keys["paths"], keys["precision"], tuple(keys["figures"]))
    if target.precision is None or target.paths < manifest.plan.paths:
        return None
    return target
