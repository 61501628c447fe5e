"""A programme in compiled code. `treaties.py` has the formulas.

Each treaty in turn goes through the large claims in the order in which they occur. `subject` is
what earlier stages have left of each claim, and `net` what is left so far. `settle` ends the years.

A quota share takes its share of each claim. Any yearly terms that it has apply only in `settle`,
so a per-claim treaty after it sees the same claims with or without them.
"""

import numpy as np

from actsim.compiled.jit import fma, inline, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers
from actsim.losses.layout import LargeClaims
from actsim.reinsurance.layout import (
    CHRONOLOGICAL,
    JUMP,
    QUOTA_SHARE,
    RESIDUE,
    SHARE,
    SLOPE,
    STAGE,
    START,
    STOP_LOSS,
    SURPLUS,
    TYPE,
    WIDTH,
    Cessions,
    TreatyTables,
)

NO_STAGE = -1.0
Tranche = tuple[float, float, float, float]  # start, width, slope and jump
# A sum of tranches: the first, which a loop keeps in registers, and the rows of any others.
Function = tuple[Tranche, int, int]


@inline
def _excess(amount: float, floor: float, scale: float) -> float:
    """max(amount - floor, 0), but 0 if it is only the rounding of a number as large as `scale`.

    So claims of 0.1 and 0.2 do not pass a retention of 0.3.
    """
    excess = amount - floor
    return excess if excess > RESIDUE * scale else 0.0


@inline
def _row(tranches: Floats, k: int) -> Tranche:
    return tranches[k, START], tranches[k, WIDTH], tranches[k, SLOPE], tranches[k, JUMP]


@inline
def _paid_by(tranche: Tranche, amount: float, scale: float) -> float:
    """What a tranche pays of an amount; nothing if that passes its start only by rounding."""
    start, width, slope, jump = tranche
    excess = amount - start
    paid = fma(slope, min(excess, width), jump)
    return paid if excess > RESIDUE * scale else 0.0


@inline
def _function(tables: TreatyTables, number: int) -> Function:
    """One of the functions: number 2 t is treaty t's h, of a claim, and 2 t + 1 its g."""
    first = tables.cuts[number]
    return _row(tables.tranches, first), first + 1, tables.cuts[number + 1]


@inline
def _payout(tranches: Floats, function: Function, amount: float, scale: float) -> float:
    first, k, end = function
    paid = _paid_by(first, amount, scale)
    while k < end:
        paid += _paid_by(_row(tranches, k), amount, scale)
        k += 1
    return paid


@inline
def _paid_in_turn(tranches: Floats, of_year: Function, before: float, taken: float) -> float:
    """g(T + taken) - g(T): what one claim adds to the recovery, after earlier ones that made T."""
    after = before + taken
    return _payout(tranches, of_year, after, after) - _payout(tranches, of_year, before, before)


@kernel
def cede_claims(
    tables: TreatyTables,
    t: int,
    claims: LargeClaims,
    subject: Floats,
    net: Floats,
    cessions: Cessions,
) -> None:
    """Apply treaty t to each claim alone. A surplus cedes the share h(SI) / SI of it."""
    kind = tables.rows[t, TYPE]
    share = tables.rows[t, SHARE]
    is_chronological = tables.rows[t, CHRONOLOGICAL] != 0
    tranches = tables.tranches
    of_claim = _function(tables, 2 * t)
    of_year = _function(tables, 2 * t + 1)
    covered = tables.covered[t]
    totals = cessions.totals[t]
    parts = cessions.parts[t]
    for i in range(len(net)):
        c = uint64(claims.classes[i])
        year = uint64(claims.years[i])
        if not covered[c]:
            continue
        if kind == QUOTA_SHARE:
            net[i] -= share * subject[i]
            continue
        if kind == SURPLUS:
            insured = claims.sums_insured[i]
            taken = subject[i] * (_payout(tranches, of_claim, insured, 0.0) / insured)
        else:
            taken = _payout(tranches, of_claim, subject[i], claims.amounts[i])
        before = totals[year]
        totals[year] = before + taken
        if is_chronological:
            taken = _paid_in_turn(tranches, of_year, before, taken)
        parts[c, year] += taken
        net[i] -= share * taken


@kernel
def cede_events(
    tables: TreatyTables,
    t: int,
    claims: LargeClaims,
    event_starts: Integers,
    subject: Floats,
    net: Floats,
    cessions: Cessions,
) -> None:
    """Apply layer t to the sum of each event, whose claims share what is paid pro rata."""
    tranches = tables.tranches
    of_event = _function(tables, 2 * t)
    of_year = _function(tables, 2 * t + 1)
    covered = tables.covered[t]
    for event in range(len(event_starts) - 1):
        members = range(event_starts[event], event_starts[event + 1])
        total = 0.0
        gross = 0.0
        for i in members:
            if covered[claims.classes[i]]:
                total += subject[i]
                gross += claims.amounts[i]
        taken = _payout(tranches, of_event, total, gross)
        if not taken:
            continue
        year = claims.years[event_starts[event]]
        before = cessions.totals[t, year]
        cessions.totals[t, year] = before + taken
        if tables.rows[t, CHRONOLOGICAL]:
            taken = _paid_in_turn(tranches, of_year, before, taken)
        for i in members:
            if covered[claims.classes[i]]:
                part = taken * (subject[i] / total)
                cessions.parts[t, claims.classes[i], year] += part
                net[i] -= tables.rows[t, SHARE] * part


@kernel
def settle(
    tables: TreatyTables, cessions: Cessions, net: Floats, gross: Floats, recovery: Floats
) -> None:
    """Apply the yearly terms: fill `recovery` (treaties, years), and `net` (classes, years).

    Class c gets parts[t, c] / sum(parts[t]) of treaty t's recovery. Its part is what it put into a
    per-claim treaty, and for any other its subject loss.
    """
    rows = tables.rows
    classes, years = gross.shape
    subject = np.empty((classes, years))
    all_parts = np.empty(years)
    stage = NO_STAGE
    for t in range(len(rows)):
        is_per_claim = rows[t, TYPE] != QUOTA_SHARE and rows[t, TYPE] != STOP_LOSS
        if rows[t, STAGE] != stage and not is_per_claim:
            stage = rows[t, STAGE]
            for c in range(classes):
                for year in range(years):
                    subject[c, year] = net[c, year]
        parts = cessions.parts[t] if is_per_claim else subject

        all_parts[:] = 0
        for c in range(classes):
            if tables.covered[t, c]:
                for year in range(years):
                    all_parts[year] += parts[c, year]
        totals = cessions.totals[t] if is_per_claim else all_parts
        paid = recovery[t]
        of_year = tables.tranches[tables.cuts[2 * t + 1] : tables.cuts[2 * t + 2]]
        _recover(of_year, rows[t, SHARE], totals, paid)

        for c in range(classes):
            if tables.covered[t, c]:
                _credit(paid, parts[c], all_parts, gross[c], net[c])


@routine
def _recover(of_year: Floats, share: float, totals: Floats, paid: Floats) -> None:
    """paid = share x g(totals). A tranche at a time, so that the loop over years is vectorised."""
    for k in range(len(of_year)):
        tranche = _row(of_year, k)
        for year in range(len(paid)):
            earlier = paid[year] if k else 0.0
            paid[year] = earlier + share * _paid_by(tranche, totals[year], totals[year])


@routine
def _credit(paid: Floats, parts: Floats, all_parts: Floats, gross: Floats, net: Floats) -> None:
    for year in range(len(net)):
        credit = paid[year] * (parts[year] / all_parts[year]) if all_parts[year] > 0 else 0.0
        net[year] = _excess(net[year], credit, gross[year])
