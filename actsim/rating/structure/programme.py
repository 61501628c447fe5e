"""The structure function by linear programming.

With Q_i the observed share of cell i, and P_i(t) its chance in the class with parameter t:

    maximise z = sum_j a_j   such that   sum_j a_j P_i(t_j) <= Q_i in every cell,   a_j >= 0

So z is the share of the data that the classes t_j, the *base*, can account for. The base is
*adequate* when z = 1. With pi_i the dual price of cell i, a further class t can raise z only if

    reduced cost = 1 - sum_i pi_i P_i(t) > 0

Source: "Détermination de la fonction de structure" (ASTIN Bulletin). Adding classes by their
reduced cost is the column generation of Gilmore and Gomory (1961).
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from actsim.core.arrays import Floats
from actsim.errors import RunError
from actsim.rating.structure.mixtures import (
    MOST_STEPS,
    ClassSearch,
    Columns,
    Mixture,
    join_neighbours,
)

ADEQUATE_Z = 1 - 1e-8
FULL_Z = 1 - 1e-11  # at which the search stops
LEAST_REDUCED_COST = 1e-9  # of a class that is worth adding

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_SOLVERS = {"highs-ds": _TIGHT, "highs-ipm": {}}  # the second, if the first fails


class Solution(NamedTuple):
    weights: Floats  # a_j
    duals: Floats  # pi_i

    @property
    def z(self) -> float:
        return float(self.weights.sum())


class Step(NamedTuple):
    """A class that was added to the base, and z after that step."""

    step: int
    parameter: float
    reduced_cost: float
    z: float


def solve(columns: Floats, shares: Floats) -> Solution:
    """The programme for one base. `columns` is P, as (cells, classes), and `shares` is Q.

    Each row is divided by its share, or the solver's tolerances would swamp the small cells of
    the tail.
    """
    cells, classes = columns.shape
    for method, options in _SOLVERS.items():
        found = optimize.linprog(
            c=-np.ones(classes),
            A_ub=columns / shares[:, None],
            b_ub=np.ones(cells),
            method=method,
            options=options,
        )
        if found.success:
            return Solution(weights=np.maximum(found.x, 0), duals=-found.ineqlin.marginals / shares)
    raise RunError(f"the linear programme could not be solved: {found.message}")


def helpful_classes(search: ClassSearch, solution: Solution) -> tuple[Floats, Floats]:
    """The classes at which the reduced cost has a positive peak, and those costs, highest first."""
    peaks = search.peaks(-solution.duals)
    reduced_costs = 1 + peaks.heights
    helps = reduced_costs > LEAST_REDUCED_COST
    return peaks.parameters[helps], reduced_costs[helps]


def generate_columns(search: ClassSearch, shares: Floats) -> tuple[Mixture, list[Step]]:
    """Start from the best single class, and add classes until none would raise z.

    On a grid, a step adds the best class. With the parameter free, it adds each that is locally
    best.
    """
    with np.errstate(divide="ignore", over="ignore"):
        z_alone = np.min(shares[:, None] / search.candidate_columns, axis=0)
    base = np.empty(0)
    added = search.candidates[[z_alone.argmax()]]
    reduced_costs = np.ones(1)
    steps = []
    for step in range(1, MOST_STEPS + 1):
        base = np.append(base, added)
        solution = solve(search.columns(base), shares)
        for parameter, reduced_cost in zip(added, reduced_costs, strict=True):
            steps.append(Step(step, float(parameter), float(reduced_cost), solution.z))

        parameters, reduced_costs = helpful_classes(search, solution)
        new = np.flatnonzero(~np.isin(parameters, base))
        if len(new) == 0 or solution.z > FULL_Z:
            mixture = Mixture.of(base, solution.weights)
            if search.free:
                mixture = _with_fewer_classes(mixture, search.columns, shares)
            return mixture, steps
        if not search.free:
            new = new[:1]
        added = parameters[new]
        reduced_costs = reduced_costs[new]
    raise RunError(
        f"the structure function did not settle in {MOST_STEPS} steps; take a coarser --step"
    )


def _with_fewer_classes(mixture: Mixture, columns: Columns, shares: Floats) -> Mixture:
    """Join neighbours where that costs z next to nothing, and an adequate base nothing."""
    z = mixture.weights.sum()
    allowance = min(1e-3 * (1 - z), 2e-7)
    least_z = z - allowance - 1e-10

    def is_as_good(trial: Mixture) -> bool:
        return solve(columns(trial.parameters), shares).z > least_z

    base = join_neighbours(mixture, is_as_good).parameters
    return Mixture.of(base, solve(columns(base), shares).weights)
