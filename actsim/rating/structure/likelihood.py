"""The structure function by non-parametric maximum likelihood.

With q_i the share of the data in row i, and P_i(t) that row's chance in the class t:

    maximise sum_i q_i log f_i,   where f_i = sum_j a_j P_i(t_j),   a_j >= 0,   sum_j a_j = 1

over the weights a_j and the classes t_j alike. A mixture is the maximum just when, for every t,

    gradient(t) = sum_i q_i P_i(t) / f_i <= 1                                     (Lindsay, 1983)

It is found by the constrained Newton method of Wang (2007): add the classes at which the gradient
peaks above 1, take a Newton step in the weights, and drop the classes that are left with none.
"""

import numpy as np
from scipy import optimize

from actsim.core.arrays import Floats
from actsim.rating.structure.mixtures import MOST_STEPS, ClassSearch, Mixture, join_neighbours

GRADIENT_TOLERANCE = 1e-9
JOINING_TOLERANCE = 1e-10  # in the mean log-likelihood
MOST_HALVINGS = 30
LEAST_CHANCE = 1e-300


def likeliest(search: ClassSearch, counts: Floats) -> tuple[Mixture, float]:
    """The maximum-likelihood mixture and its log-likelihood, given the `counts` of the rows."""
    shares = counts / counts.sum()

    def mean_log_likelihood(mixture: Mixture) -> float:
        return _mean_log(search.columns(mixture.parameters) @ mixture.weights, shares)

    found = _constrained_newton(search, shares)
    if search.free:
        least = mean_log_likelihood(found) - JOINING_TOLERANCE
        found = join_neighbours(found, lambda trial: mean_log_likelihood(trial) > least)
    return found, counts.sum() * mean_log_likelihood(found)


def _mean_log(chances: Floats, shares: Floats) -> float:
    with np.errstate(divide="ignore"):
        return float(shares @ np.log(chances))


def _constrained_newton(search: ClassSearch, shares: Floats) -> Mixture:
    """The likeliest mixture, sought from the likeliest class of each row, with equal weights."""
    base = np.unique(search.candidates[search.candidate_columns.argmax(axis=1)])
    weights = np.full(len(base), 1 / len(base))
    for _ in range(MOST_STEPS):
        chances = np.maximum(search.columns(base) @ weights, LEAST_CHANCE)
        gradient = search.peaks(shares / chances)
        if gradient.heights[0] < 1 + GRADIENT_TOLERANCE:
            break
        is_new = (gradient.heights > 1) & ~np.isin(gradient.parameters, base)
        added = gradient.parameters[is_new]
        base = np.append(base, added)
        weights = np.append(weights, np.zeros(len(added)))

        better = _newton_step(search.columns(base), weights, chances, shares)
        if better is None:
            break
        base = base[better > 0]
        weights = better[better > 0]
    return Mixture.of(base, weights)


def _newton_step(
    columns: Floats, weights: Floats, chances: Floats, shares: Floats
) -> Floats | None:
    """Likelier weights than these, whose f_i are `chances`; or None if it finds none.

    To second order, the best weights a >= 0 minimise sum_i q_i (sum_j a_j P_i(t_j) / f_i - 2)^2.
    That is a problem of non-negative least squares, with one more row to fix the weights' sum.
    The step towards them is halved until the likelihood rises.
    """
    rows, classes = columns.shape
    residuals = np.sqrt(shares)[:, None] * (columns / chances[:, None] - 2)
    system = np.vstack([residuals, np.ones(classes)])
    wanted = np.append(np.zeros(rows), 1)
    target, _ = optimize.nnls(system, wanted, maxiter=100 * classes)
    step = target / target.sum() - weights

    to_beat = _mean_log(chances, shares)
    for halvings in range(MOST_HALVINGS):
        trial = weights + step / 2**halvings
        if _mean_log(columns @ trial, shares) > to_beat:
            return trial
    return None
