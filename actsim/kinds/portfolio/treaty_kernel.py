"""The treaties of a year, in compiled code. insurance/covers.py has the formulas.

Each claim goes through `cede_claim` as it occurs, and `settle_treaties` ends the year.
"""

from typing import NamedTuple

from actsim.compiled.jit import inline, routine
from actsim.core.arrays import Array, Floats
from actsim.kinds.portfolio.layout import (
    CHRONOLOGICAL,
    EXCESS_OF_LOSS,
    LIMIT,
    QUOTA_SHARE,
    RESIDUE,
    RETENTION,
    SHARE,
    STAGE,
    TYPE,
    YEARLY_DEDUCTIBLE,
    YEARLY_LIMIT,
    Programme,
    Years,
)

NO_STAGE = -1.0


class YearToDate(NamedTuple):
    """What the treaties have taken so far. `totals` and `parts` are zero between years."""

    totals: Floats  # (treaties,): the sum of the claims to each per-claim layer
    parts: Floats  # (treaties, classes): the weights by which classes will share each recovery
    subject: Floats  # (classes,): room for the subject loss of the stage that is being settled


@inline
def _excess(amount: float, floor: float, scale: float) -> float:
    """max(amount - floor, 0), but 0 if it is only the rounding of a number as large as `scale`.

    So claims of 0.1 and 0.2 do not pass a retention of 0.3.
    """
    excess = amount - floor
    return excess if excess > RESIDUE * scale else 0.0


@inline
def _after_yearly_terms(terms: Floats, t: int, total: float) -> float:
    """layer(total; yearly deductible, yearly limit) of treaty t, before its share."""
    return min(_excess(total, terms[t, YEARLY_DEDUCTIBLE], total), terms[t, YEARLY_LIMIT])


@routine
def cede_claim(
    terms: Floats, covered: Array, c: int, claim: float, totals: Floats, parts: Floats
) -> None:
    """Take one claim of class c through the programme, and add to `totals` and `parts`.

    A layer takes Y = layer(subject; retention, limit). If it is chronological, with yearly terms f
    and a total of T so far, it pays f(T + Y) - f(T) of that, and leaves the rest to later stages.
    """
    net = claim
    subject = claim
    stage = NO_STAGE
    for t in range(len(terms)):
        if not covered[t, c]:
            continue
        if terms[t, STAGE] != stage:
            stage = terms[t, STAGE]
            subject = net
        if terms[t, TYPE] == QUOTA_SHARE:
            net -= terms[t, SHARE] * subject
        elif terms[t, TYPE] == EXCESS_OF_LOSS:
            taken = min(_excess(subject, terms[t, RETENTION], claim), terms[t, LIMIT])
            total_before = totals[t]
            totals[t] += taken
            if terms[t, CHRONOLOGICAL]:
                paid_before = _after_yearly_terms(terms, t, total_before)
                taken = _after_yearly_terms(terms, t, totals[t]) - paid_before
            parts[t, c] += taken
            net -= terms[t, SHARE] * taken


@inline
def settle_treaties(programme: Programme, to_date: YearToDate, years: Years, year: int) -> None:
    """Apply the yearly terms: fill the year's recoveries and nets, and clear `to_date`.

    Class c gets parts[t, c] / sum(parts[t]) of treaty t's recovery. Its part is what it put into a
    per-claim layer, and for any other treaty its subject loss.
    """
    terms = programme.terms
    totals, parts, subject = to_date
    net = years.net
    classes = len(subject)
    for c in range(classes):
        net[c, year] = years.gross[c, year]

    stage = NO_STAGE
    for t in range(len(terms)):
        if terms[t, STAGE] != stage:
            stage = terms[t, STAGE]
            for c in range(classes):
                subject[c] = net[c, year]

        is_per_claim = terms[t, TYPE] == EXCESS_OF_LOSS
        all_parts = 0.0
        for c in range(classes):
            if programme.covered[t, c] and not is_per_claim:
                parts[t, c] = subject[c]
            all_parts += parts[t, c]

        total = totals[t] if is_per_claim else all_parts
        recovery = terms[t, SHARE] * _after_yearly_terms(terms, t, total)
        years.recovery[t, year] = recovery
        totals[t] = 0.0

        if all_parts > 0:
            for c in range(classes):
                credit = recovery * (parts[t, c] / all_parts)
                net[c, year] = _excess(net[c, year], credit, years.gross[c, year])
                parts[t, c] = 0.0
