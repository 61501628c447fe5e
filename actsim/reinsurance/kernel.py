"""A programme in compiled code. `treaties.py` has the formulas.

Each treaty in turn goes through the large claims in the order in which they occur. `subject` is
what earlier stages have left of each claim, and `net` what is left so far. `settle` ends the years.

A quota share takes its share of each claim. Any yearly terms that it has apply only in `settle`,
so a per-claim treaty after it sees the same claims with or without them.
"""

import numpy as np

from actsim.compiled.jit import inline, kernel, routine, uint64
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


@inline
def _excess(amount: float, floor: float, scale: float) -> float:
    """max(amount - floor, 0), but 0 if it is only the rounding of a number as large as `scale`.

    So claims of 0.1 and 0.2 do not pass a retention of 0.3.
    """
    excess = amount - floor
    return excess if excess > RESIDUE * scale else 0.0


@inline
def _tranche(
    amount: float, start: float, width: float, slope: float, jump: float, scale: float
) -> float:
    excess = _excess(amount, start, scale)
    return slope * min(excess, width) + (jump if excess > 0 else 0.0)


@inline
def _payout(tranches: Floats, amount: float, scale: float) -> float:
    paid = 0.0
    for k in range(len(tranches)):
        paid += _tranche(
            amount,
            tranches[k, START],
            tranches[k, WIDTH],
            tranches[k, SLOPE],
            tranches[k, JUMP],
            scale,
        )
    return paid


@inline
def _paid_in_turn(of_year: Floats, before: float, taken: float) -> float:
    """g(T + taken) - g(T): what one claim adds to the recovery, after earlier ones that made T."""
    after = before + taken
    return _payout(of_year, after, after) - _payout(of_year, before, before)


@kernel
def cede_claims(
    tables: TreatyTables,
    t: int,
    claims: LargeClaims,
    subject: Floats,
    net: Floats,
    cessions: Cessions,
) -> None:
    """Treaty t on each claim alone. A surplus cedes the share h(SI) / SI of it."""
    kind = tables.rows[t, TYPE]
    share = tables.rows[t, SHARE]
    is_chronological = tables.rows[t, CHRONOLOGICAL] != 0
    of_claim = tables.tranches[tables.cuts[2 * t] : tables.cuts[2 * t + 1]]
    of_year = tables.tranches[tables.cuts[2 * t + 1] : tables.cuts[2 * t + 2]]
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
            taken = subject[i] * (_payout(of_claim, insured, 0.0) / insured)
        else:
            taken = _payout(of_claim, subject[i], claims.amounts[i])
        before = totals[year]
        totals[year] = before + taken
        if is_chronological:
            taken = _paid_in_turn(of_year, before, taken)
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
    """Layer t on the sum of each event. The event's claims share what is paid pro rata."""
    of_event = tables.tranches[tables.cuts[2 * t] : tables.cuts[2 * t + 1]]
    of_year = tables.tranches[tables.cuts[2 * t + 1] : tables.cuts[2 * t + 2]]
    covered = tables.covered[t]
    for event in range(len(event_starts) - 1):
        members = range(event_starts[event], event_starts[event + 1])
        total = 0.0
        gross = 0.0
        for i in members:
            if covered[claims.classes[i]]:
                total += subject[i]
                gross += claims.amounts[i]
        taken = _payout(of_event, total, gross)
        if not taken:
            continue
        year = claims.years[event_starts[event]]
        before = cessions.totals[t, year]
        cessions.totals[t, year] = before + taken
        if tables.rows[t, CHRONOLOGICAL]:
            taken = _paid_in_turn(of_year, before, taken)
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
    paid[:] = 0
    for tranche in of_year:
        start, width, slope, jump = tranche[START], tranche[WIDTH], tranche[SLOPE], tranche[JUMP]
        for year in range(len(paid)):
            paid[year] += share * _tranche(totals[year], start, width, slope, jump, totals[year])


@routine
def _credit(paid: Floats, parts: Floats, all_parts: Floats, gross: Floats, net: Floats) -> None:
    for year in range(len(net)):
        credit = paid[year] * (parts[year] / all_parts[year]) if all_parts[year] > 0 else 0.0
        net[year] = _excess(net[year], credit, gross[year])
