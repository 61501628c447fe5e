"""Finding what is missing, truncated or altered in a store."""

import json
import logging

from actsim.core.progress import Progress
from actsim.engine.cluster.connection import Cluster
from actsim.engine.run.passes import Passes
from actsim.engine.store.activity import Activity, Damage, Unfinished
from actsim.engine.store.bundle import digest
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.manifest import ROOT, SPARE, Manifest, Members, read_manifest
from actsim.engine.store.storage import Storage

logger = logging.getLogger(__name__)


def inspect(storage: Storage, cluster: Cluster, progress: Progress) -> Activity:
    """Read everything, and change nothing. The faults are in the result's `damage`."""
    manifest = read_manifest(storage)
    chunks = Chunks(storage, manifest)
    logger.info("Verifying %s, and changing nothing", storage)
    paths_to_read = chunks.plan.paths if chunks.keeps_paths else 0
    with cluster.connect(draws=paths_to_read) as pool:
        passes = Passes(chunks, pool, progress)
        pool.check_store(passes.ticket)
        activity = passes.check()
    if manifest.results:
        activity.damage += damaged_records(storage, manifest)
    else:
        unmade = chunks.plan.chunks - activity.reused
        problem = (
            f"unfinished: {unmade:,} of {chunks.plan.chunks:,} chunks "
            "and the tables are still to make"
        )
        activity.damage.append(Unfinished(ROOT, problem))
    return activity


def damaged_records(storage: Storage, manifest: Manifest) -> list[Damage]:
    """The faults in all of a finished store but its paths."""
    digests = {
        manifest.key("laws"): manifest.laws,
        manifest.key("results", manifest.results): manifest.results,
        **manifest.files,
    }
    damage = []
    members: Members = {}
    for key, expected in digests.items():
        data = storage.read(key)
        if data is None:
            damage.append(Damage(key, "missing"))
        elif digest(data) != expected:
            damage.append(Damage(key, "altered"))
        elif key.endswith("/zarr.json"):
            members[key.removesuffix("/zarr.json")] = json.loads(data)

    root = json.loads(storage.read(ROOT) or b"{}")
    listed_members = root.get("consolidated_metadata", {}).get("metadata")
    spare = storage.read(SPARE)
    if spare is None:
        damage.append(Damage(SPARE, "missing"))
    elif spare != manifest.encode():
        damage.append(Damage(SPARE, "altered"))
    if not manifest.files:
        damage.append(Damage("tables", "not written yet"))
    elif not damage and listed_members != members:
        damage.append(Damage(ROOT, "altered"))
    return damage
