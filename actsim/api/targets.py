"""Where a store stands with the precision that it was asked to reach."""

from actsim.core.diagnostics import warning
from actsim.core.results import Results, presentation_of
from actsim.engine.run.reader import Run, open_run
from actsim.engine.store.activity import Damage
from actsim.engine.store.manifest import TARGET, Manifest, RootLost, find_manifest
from actsim.engine.store.storage import Storage
from actsim.engine.store.target import SavedTarget, TargetDamaged, read_target
from actsim.errors import InputError, RunError, with_flags
from actsim.model.precision import within
from actsim.studies.precision import Target

LOST = warning(
    "target_lost",
    "The record of this store's target is damaged, so it may have stopped short. "
    "If a precision was wanted, ask for it again.",
)


def in_words(target: SavedTarget) -> str:
    """A target in words, as `±1% for moments.mean, in at most 1,000,000 paths`."""
    assert target.precision is not None
    figures = f" for {' and '.join(target.figures)}" if target.figures else ""
    return f"{within(target.precision)}{figures}, in at most {target.paths:,} paths"


def _rule(target: SavedTarget, results: Results) -> Target:
    return Target.of(target.precision, target.figures, presentation_of(results))


def _is_short_of(target: SavedTarget, run: Run) -> bool:
    paths = run.home.manifest.plan.paths
    return _rule(target, run).next_look(run, paths, most=target.paths) is not None


def target_damage(storage: Storage, manifest: Manifest) -> list[Damage]:
    try:
        read_target(storage, manifest)
    except TargetDamaged:
        return [Damage(manifest.key(TARGET), "altered")]
    return []


def pending_target(storage: Storage) -> SavedTarget | None:
    """The target of a run that was stopped before it met the precision, or used all its paths."""
    try:
        manifest = find_manifest(storage)
        target = read_target(storage, manifest) if manifest else None
    except (RootLost, TargetDamaged):
        return None
    if target is None:
        return None
    try:
        return target if _is_short_of(target, open_run(storage)) else None
    except RunError:  # It has no tables to judge by.
        return target
    except InputError:  # Its tables lack the figures, as `with_its_target` tells.
        return None


def with_its_target(run: Run) -> Run:
    """The run, whose headline and warnings now say whether its store has met its target."""
    try:
        target = read_target(*run.home)
    except TargetDamaged:
        run.warnings.append(LOST)
        return run
    if target is None:
        return run
    paths = run.home.manifest.plan.paths
    try:
        is_short = _is_short_of(target, run)
    except InputError as error:
        run.warnings.append(
            warning(
                "target_unjudged",
                f"The target of {in_words(target)}, cannot be judged ({with_flags(error)}).",
            )
        )
        return run
    if is_short:
        run.warnings.append(
            warning(
                "target_not_met",
                f"At {paths:,} paths, this store is short of its target of {in_words(target)}. "
                f"Go on with {run.home.storage.command('run')}.",
            )
        )
    else:
        _rule(target, run).report_on(run, paths)
    return run
