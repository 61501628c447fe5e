"""The treaties, in compiled code. insurance/covers.py has the formulas.

Each treaty in turn goes through the ledger's claims in the order in which they occur. `subject` is
what earlier stages have left of each claim, and `net` what is left so far. `settle` ends the years.
"""

import numpy as np

from actsim.compiled.jit import inline, kernel, routine, uint64
from actsim.core.arrays import Floats, Integers
from actsim.kinds.portfolio.layout import (
    CHRONOLOGICAL,
    LIMIT,
    QUOTA_SHARE,
    RESIDUE,
    RETENTION,
    SHARE,
    STAGE,
    STOP_LOSS,
    SURPLUS,
    TYPE,
    YEARLY_DEDUCTIBLE,
    YEARLY_LIMIT,
    Cessions,
    Ledger,
    Programme,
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
def _layer(amount: float, retention: float, limit: float, scale: float) -> float:
    return min(_excess(amount, retention, scale), limit)


@inline
def _paid(terms: Floats, totals: Floats, year: int, taken: float) -> float:
    """Add to a treaty's total T for the year, and return what later stages must allow for.

    If it is chronological, with yearly terms f, that is f(T + taken) - f(T).
    """
    before = totals[year]
    after = before + taken
    totals[year] = after
    if not terms[CHRONOLOGICAL]:
        return taken
    deductible = terms[YEARLY_DEDUCTIBLE]
    limit = terms[YEARLY_LIMIT]
    return _layer(after, deductible, limit, after) - _layer(before, deductible, limit, before)


@kernel
def cede_claims(
    programme: Programme, t: int, ledger: Ledger, subject: Floats, net: Floats, cessions: Cessions
) -> None:
    """Treaty t on each claim alone. A surplus cedes min(max(SI - R, 0), lines x R) / SI of it."""
    terms = programme.terms[t]
    covered = programme.covered[t]
    totals = cessions.totals[t]
    parts = cessions.parts[t]
    for i in range(len(net)):
        c = uint64(ledger.classes[i])
        year = uint64(ledger.years[i])
        if not covered[c]:
            continue
        if terms[TYPE] == QUOTA_SHARE:
            net[i] -= terms[SHARE] * subject[i]
            continue
        if terms[TYPE] == SURPLUS:
            insured = ledger.sums_insured[i]
            taken = subject[i] * (_layer(insured, terms[RETENTION], terms[LIMIT], 0.0) / insured)
        else:
            taken = _layer(subject[i], terms[RETENTION], terms[LIMIT], ledger.amounts[i])
        taken = _paid(terms, totals, year, taken)
        parts[c, year] += taken
        net[i] -= terms[SHARE] * taken


@kernel
def cede_events(
    programme: Programme,
    t: int,
    ledger: Ledger,
    event_starts: Integers,
    subject: Floats,
    net: Floats,
    cessions: Cessions,
) -> None:
    """Layer t on the sum of each event. Its claims share what is paid pro rata."""
    terms = programme.terms[t]
    covered = programme.covered[t]
    for event in range(len(event_starts) - 1):
        claims = range(event_starts[event], event_starts[event + 1])
        total = 0.0
        gross = 0.0
        for i in claims:
            if covered[ledger.classes[i]]:
                total += subject[i]
                gross += ledger.amounts[i]
        taken = _layer(total, terms[RETENTION], terms[LIMIT], gross)
        if not taken:
            continue
        year = ledger.years[event_starts[event]]
        taken = _paid(terms, cessions.totals[t], year, taken)
        for i in claims:
            if covered[ledger.classes[i]]:
                part = taken * (subject[i] / total)
                cessions.parts[t, ledger.classes[i], year] += part
                net[i] -= terms[SHARE] * part


@kernel
def settle(
    programme: Programme, cessions: Cessions, net: Floats, gross: Floats, recovery: Floats
) -> None:
    """Apply the yearly terms: fill `recovery` (treaties, years), and `net` (classes, years).

    Class c gets parts[t, c] / sum(parts[t]) of treaty t's recovery. Its part is what it put into a
    per-claim treaty, and for any other its subject loss.
    """
    terms = programme.terms
    classes, years = gross.shape
    subject = np.empty((classes, years))
    all_parts = np.empty(years)
    stage = NO_STAGE
    for t in range(len(terms)):
        is_per_claim = terms[t, TYPE] != QUOTA_SHARE and terms[t, TYPE] != STOP_LOSS
        if terms[t, STAGE] != stage and not is_per_claim:
            stage = terms[t, STAGE]
            for c in range(classes):
                for year in range(years):
                    subject[c, year] = net[c, year]
        parts = cessions.parts[t] if is_per_claim else subject

        all_parts[:] = 0
        for c in range(classes):
            if programme.covered[t, c]:
                for year in range(years):
                    all_parts[year] += parts[c, year]
        totals = cessions.totals[t] if is_per_claim else all_parts
        share = terms[t, SHARE]
        deductible = terms[t, YEARLY_DEDUCTIBLE]
        limit = terms[t, YEARLY_LIMIT]
        paid = recovery[t]
        for year in range(years):
            paid[year] = share * _layer(totals[year], deductible, limit, totals[year])

        for c in range(classes):
            if programme.covered[t, c]:
                _credit(paid, parts[c], all_parts, gross[c], net[c])


@routine
def _credit(paid: Floats, parts: Floats, all_parts: Floats, gross: Floats, net: Floats) -> None:
    for year in range(len(net)):
        credit = paid[year] * (parts[year] / all_parts[year]) if all_parts[year] > 0 else 0.0
        net[year] = _excess(net[year], credit, gross[year])
