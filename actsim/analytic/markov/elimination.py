"""Stationary laws of irreducible chains that share one sparse graph.

The method is that of Grassmann, Taksar and Heyman (1985). It never subtracts, so tiny shares keep
their digits. For each chain, with p[i, j] the chance of a move, it equals the loops

    for each state k but one, in some order:
        leaving[k] = sum(p[k, j] for the other states j that remain)
        p[i, j] += p[i, k] p[k, j] / leaving[k], for all i and j that remain
    share[the last state] = 1
    for each state k, in the reverse order:
        share[k] = sum(share[i] p[i, k] for the states i that remained after k) / leaving[k]

with the shares scaled to add up to 1. Only the p[i, j] that can be above 0 are held: the entries.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from actsim.core.arrays import Floats, Integers

MOST_HELD = 2**23  # entries x chains
LEAST_SAFE = 1e-200  # a smaller chance of leaving may have lost its digits to underflow
LARGEST_SHARE = 1e100  # before the shares found so far are scaled down


class Edges(NamedTuple):
    """Moves between states. The chance of one is its factor times the chance of its outcome."""

    sources: Integers
    targets: Integers
    outcomes: Integers
    factors: Floats

    def among(self, states: Integers) -> "Edges":
        """The edges within these states, which are rising and are numbered from 0 again."""
        inside = np.isin(self.sources, states) & np.isin(self.targets, states)
        return Edges(
            np.searchsorted(states, self.sources[inside]),
            np.searchsorted(states, self.targets[inside]),
            self.outcomes[inside],
            self.factors[inside],
        )


class Bypass(NamedTuple):
    """Taking out one state k: which entries it reads and changes."""

    state: int
    sources: Integers  # the states i that remain and lead to k
    inward: Integers  # the entries (i, k)
    outward: Integers  # the entries (k, j)
    across: Integers  # the entries (i, j)


class Plan(NamedTuple):
    bypasses: list[Bypass]
    entries: int  # entry 0 takes every move from a state to itself, and is never read
    entry_of_edge: Integers


def stationary(edges: Edges, states: int, chances: Floats) -> Floats:
    """The shares (states, chains), from the `chances` (outcomes, chains). NaN where they underflow.

    The order that makes the fewest entries leaves states that are many moves apart. Where the
    chance of such a journey underflows, states are taken out from the last one down instead.
    """
    shares, least_leaving = _solve(edges, _plan(edges, states, cheapest_first=True), chances)
    unsafe = least_leaving < LEAST_SAFE
    if unsafe.any():
        in_order = _plan(edges, states, cheapest_first=False)
        shares[:, unsafe], _ = _solve(edges, in_order, chances[:, unsafe])
    return shares


def _plan(edges: Edges, states: int, *, cheapest_first: bool) -> Plan:
    """The order of elimination: least moves in x moves out (Markowitz, 1957), or last first."""
    entry = np.zeros((states, states), np.int32)  # 0 where there is none
    is_move = edges.sources != edges.targets
    pairs = np.unique(edges.sources[is_move] * states + edges.targets[is_move])
    entry.flat[pairs] = 1 + np.arange(len(pairs))
    entries = 1 + len(pairs)
    entry_of_edge = entry[edges.sources, edges.targets]
    moves_out = np.bincount(pairs // states, minlength=states)
    moves_in = np.bincount(pairs % states, minlength=states)

    remains = np.ones(states, bool)
    bypasses = []
    for last in range(states - 1, 0, -1):
        state = last
        if cheapest_first:
            state = int(np.argmin(np.where(remains, moves_in * moves_out, np.inf)))
        remains[state] = False
        sources = np.flatnonzero(remains & (entry[:, state] > 0))
        targets = np.flatnonzero(remains & (entry[state] > 0))
        across = entry[np.ix_(sources, targets)]
        is_new = (across == 0) & (sources[:, None] != targets)
        added = int(is_new.sum())
        across[is_new] = entries + np.arange(added)
        entries += added
        entry[np.ix_(sources, targets)] = across
        moves_out[sources] += is_new.sum(axis=1) - 1
        moves_in[targets] += is_new.sum(axis=0) - 1
        bypasses.append(
            Bypass(state, sources, entry[sources, state], entry[state, targets], across)
        )
    return Plan(bypasses, entries, entry_of_edge)


def _solve(edges: Edges, plan: Plan, chances: Floats) -> tuple[Floats, Floats]:
    """The shares, and each chain's least chance of leaving a state."""
    outcomes, chains = chances.shape
    by_outcome = sparse.csr_array(
        (edges.factors, (plan.entry_of_edge, edges.outcomes)), shape=(plan.entries, outcomes)
    )
    batches = min(plan.entries * chains // MOST_HELD + 1, chains)
    shares = []
    least_leaving = []
    for batch in np.array_split(chances, batches, axis=1):
        flows = by_outcome @ batch
        leaving = _take_out(plan.bypasses, flows)
        shares.append(_put_back(plan.bypasses, flows, leaving))
        least_leaving.append(leaving.min(axis=0))
    return np.hstack(shares), np.concatenate(least_leaving)


def _take_out(bypasses: list[Bypass], flows: Floats) -> Floats:
    """Eliminate the states, changing `flows` (entries, chains). Returns `leaving`."""
    leaving = np.ones((len(bypasses) + 1, flows.shape[1]))
    for bypass in bypasses:
        outward = flows[bypass.outward]
        leaving[bypass.state] = outward.sum(axis=0)
        onward = outward / np.maximum(leaving[bypass.state], 1e-300)
        flows[bypass.across] += flows[bypass.inward, None] * onward
    return leaving


def _put_back(bypasses: list[Bypass], flows: Floats, leaving: Floats) -> Floats:
    """The stationary shares, found by restoring the states in the reverse order."""
    shares = np.ones(leaving.shape)
    shares[[bypass.state for bypass in bypasses]] = 0
    for bypass in reversed(bypasses):
        arriving = np.sum(shares[bypass.sources] * flows[bypass.inward], axis=0)
        with np.errstate(all="ignore"):
            share = arriving / leaving[bypass.state]
        too_large = share > LARGEST_SHARE
        if too_large.any():
            shares[:, too_large] *= leaving[bypass.state, too_large] / arriving[too_large]
            share[too_large] = 1
        shares[bypass.state] = share
    return shares / shares.sum(axis=0)
