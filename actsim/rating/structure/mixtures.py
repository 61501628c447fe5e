"""Two ways to mix homogeneous classes so as to match the data. Both add classes until none would help."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from actsim.core.arrays import Floats
from actsim.errors import RunError

Matrix = Callable[[Floats], Floats]  # a column for each parameter
MOST_STEPS = 2000
GAIN = 1e-9  # below this reduced cost, a class is not worth adding


@dataclass(frozen=True)
class Mixture:
    parameters: Floats
    weights: Floats

    @classmethod
    def of(cls, parameters: Floats, weights: Floats) -> "Mixture":
        order = np.argsort(parameters)
        order = order[weights[order] > 1e-13]
        return cls(parameters[order], weights[order])


class Search:
    """Finds the classes for which `prices @ column` peaks: among candidates, or also between them."""

    def __init__(self, matrix: Matrix, candidates: Floats, *, free: bool) -> None:
        self.matrix, self.candidates, self.free, self.columns = (
            matrix,
            candidates,
            free,
            matrix(candidates),
        )

    def peaks(self, prices: Floats) -> tuple[Floats, Floats]:
        """The peaks and their heights, highest first."""
        heights = prices @ self.columns
        padded = np.concatenate([[-np.inf], heights, [-np.inf]])
        at = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
        places, tops = self.candidates[at], heights[at]
        left, right = (
            self.candidates[np.maximum(at - 1, 0)],
            self.candidates[np.minimum(at + 1, len(heights) - 1)],
        )
        for _ in range(4 * self.free):  # Each round zooms in eight times on every peak.
            trials = np.linspace(left, right, 17)
            heights = (prices @ self.matrix(trials.ravel())).reshape(trials.shape)
            best, each = heights.argmax(axis=0), np.arange(len(at))
            places, tops = trials[best, each], heights[best, each]
            left, right = (
                trials[np.maximum(best - 1, 0), each],
                trials[np.minimum(best + 1, 16), each],
            )
        order = np.argsort(-tops, kind="stable")
        return places[order], tops[order]


def programme(columns: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Maximise the sum of weights such that columns @ weights <= shares. Returns the weights and the duals.

    Each row is divided by its share, or the solver's tolerances would swamp the small cells of the tail.
    """
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    for method, options in (("highs-ds", tight), ("highs-ipm", {})):
        found = optimize.linprog(
            -np.ones(columns.shape[1]),
            columns / shares[:, None],
            np.ones(len(shares)),
            method=method,
            options=options,
        )
        if found.success:
            return np.maximum(found.x, 0), -found.ineqlin.marginals / shares
    raise RunError(f"the linear programme could not be solved: {found.message}")


def generate_columns(
    search: Search, shares: Floats
) -> tuple[Mixture, list[tuple[int, float, float, float]]]:
    """The paper's method, from a single class. Each step gives the class added, its reduced cost, and z.

    On a grid the best class is added; with the parameter free, every class that is locally best.
    """
    with np.errstate(divide="ignore", over="ignore"):
        alone = np.min(
            shares[:, None] / search.columns, axis=0
        )  # z, if a class were the whole base
    base, added, gains = np.empty(0), search.candidates[[alone.argmax()]], np.ones(1)
    steps: list[tuple[int, float, float, float]] = []
    for step in range(1, MOST_STEPS + 1):
        base = np.append(base, added)
        weights, duals = programme(search.matrix(base), shares)
        steps += [
            (step, float(p), float(gain), float(weights.sum()))
            for p, gain in zip(added, gains, strict=True)
        ]
        places, tops = search.peaks(-duals)
        worthwhile = np.flatnonzero((1 + tops > GAIN) & ~np.isin(places, base))[
            : None if search.free else 1
        ]
        if not len(worthwhile) or weights.sum() > 1 - 1e-11:
            found = Mixture.of(base, weights)
            return _tidied(found, search.matrix, shares) if search.free else found, steps
        added, gains = places[worthwhile], 1 + tops[worthwhile]
    raise RunError(
        f"the structure function did not settle in {MOST_STEPS} steps; take a coarser --step"
    )


def _tidied(mixture: Mixture, matrix: Matrix, shares: Floats) -> Mixture:
    """Join neighbours where that costs z next to nothing, and an adequate base nothing."""
    z = mixture.weights.sum()
    least = z - min(1e-3 * (1 - z), 2e-7) - 1e-10
    base = _merged(
        mixture, lambda trial: programme(matrix(trial.parameters), shares)[0].sum() > least
    ).parameters
    return Mixture.of(base, programme(matrix(base), shares)[0])


def likeliest(search: Search, counts: Floats) -> tuple[Mixture, float]:
    """The non-parametric maximum-likelihood mixture and its log-likelihood, by Wang's (2007) constrained Newton."""
    shares = counts / counts.sum()

    def score(chances: Floats) -> float:
        with np.errstate(divide="ignore"):
            return float(shares @ np.log(chances))

    base = np.unique(search.candidates[search.columns.argmax(axis=1)])
    weights = np.full(len(base), 1 / len(base))
    for _ in range(MOST_STEPS):
        chances = np.maximum(search.matrix(base) @ weights, 1e-300)
        places, tops = search.peaks(shares / chances)
        if tops[0] < 1 + 1e-9:  # No class would raise the likelihood: Lindsay's condition.
            break
        new = places[(tops > 1) & ~np.isin(places, base)]
        base, weights = np.append(base, new), np.append(weights, np.zeros(len(new)))
        columns = search.matrix(base)
        system = np.vstack(
            [np.sqrt(shares)[:, None] * (columns / chances[:, None] - 2), np.ones(len(base))]
        )
        target = optimize.nnls(
            system, np.append(np.zeros(len(shares)), 1), maxiter=100 * len(base)
        )[0]
        trials = (
            weights + (target / target.sum() - weights) / 2**halvings for halvings in range(30)
        )
        better = next((trial for trial in trials if score(columns @ trial) > score(chances)), None)
        if better is None:
            break
        base, weights = base[better > 0], better[better > 0]
    found = Mixture.of(base, weights)
    best = score(search.matrix(found.parameters) @ found.weights)
    if search.free:
        found = _merged(
            found, lambda m: score(search.matrix(m.parameters) @ m.weights) > best - 1e-10
        )
    return found, counts.sum() * score(search.matrix(found.parameters) @ found.weights)


def _merged(mixture: Mixture, as_good: Callable[[Mixture], bool]) -> Mixture:
    """Join the neighbours that the search left a hair apart."""
    i = 0
    while i + 1 < len(mixture.parameters):
        parameters, weights = np.delete(mixture.parameters, i), np.delete(mixture.weights, i)
        parameters[i] = np.average(
            mixture.parameters[i : i + 2], weights=mixture.weights[i : i + 2]
        )
        weights[i] = mixture.weights[i : i + 2].sum()
        if as_good(joined := Mixture(parameters, weights)):
            mixture = joined
        else:
            i += 1
    return mixture
