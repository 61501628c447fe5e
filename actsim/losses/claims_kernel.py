"""Adding up a class's claims, year by year. It must equal this plain loop:

    for year in years:
        for number in range(counts[year]):
            claim = the next of the class's role, which starts afresh with each block
            if the severity is uncertain:
                claim = what the policy's terms leave of factors[year] x claim
            gross[year] += claim
            largest[year] = max(largest[year], claim)
            if claim > floor:
                large_claims.append(year, class, number, claim)
            else:
                largest_unlisted[year] = max(largest_unlisted[year], claim)

The claims of all years are numbered on from 0, and `starts` has the number of each year's first.
They come a piece at a time, so memory does not grow with their number.
"""

import numpy as np

from actsim.compiled.jit import (
    bits_of,
    float_of,
    inline,
    int32,
    int64,
    kernel,
    routine,
    sampling_kernel,
    uint64,
)
from actsim.compiled.selecting import places_beyond
from actsim.core.arrays import Floats, Integers
from actsim.laws.frequency.kernel import total_of
from actsim.laws.severity.kernel import BUFFER, WORKSPACE, apply_terms, draw_claims, skip_claims
from actsim.losses.layout import ClaimLaws, Losses, Stream
from actsim.streams.layout import BLOCK, NEXT_BLOCK
from actsim.streams.pcg_kernel import move, place_at

ROOM = (2, BUFFER)
MANY = 10  # claims a year, from which a loop for each year is the quicker way
# A class's yearly totals, the years' largest claims, its floor, and its largest unlisted claims.
Rows = tuple[Floats, Floats, float, Floats]


@inline
def _year_of(starts: Integers, claim: int, year: int) -> int:
    """The year of the claim with this number, which is `year` or a later one."""
    while year + 16 < len(starts) and starts[uint64(year + 16)] <= claim:
        year += 16
    while starts[uint64(year + 1)] <= claim:
        year += 1
    return year


@inline
def _part_of(starts: Integers, year: int, first: int) -> slice:
    """The place of a year's claims in a piece that starts with claim number `first`."""
    return slice(max(starts[year] - first, 0), starts[year + 1] - first)


@inline
def _largest_up_to(floor: float, claims: Floats) -> float:
    most = 0  # Amounts sort as their bits do, and the maximum of whole numbers vectorises.
    for j in range(len(claims)):
        most = max(most, bits_of(claims[j]) if claims[j] <= floor else 0)
    return float_of(most)


@inline
def _add_rest(year: int, claims: Floats, done: int, total: float, most: float, rows: Rows) -> float:
    """Finish a year whose first `done` claims gave this total and largest. Return its largest."""
    gross, largest, floor, unlisted = rows
    for j in range(done, len(claims)):
        claim = claims[uint64(j)]
        total += claim
        most = claim if claim > most else most
    gross[year] = total
    largest[year] = max(largest[year], most)
    if len(unlisted):
        other = _largest_up_to(floor, claims) if most > floor else most
        unlisted[year] = max(unlisted[year], other)
    return most


@routine
def _add_year_by_year(starts: Integers, first: int, claims: Floats, rows: Rows) -> float:
    """Add claims to their years, and return the largest.

    A sum must wait for each addition, so two years go side by side as far as both reach.
    """
    gross = rows[0]
    last = len(starts) - 2
    of_all = 0.0
    for year in range(0, last, 2):
        own = claims[_part_of(starts, year, first)]
        following = claims[_part_of(starts, year + 1, first)]
        both = min(len(own), len(following))
        total, next_total = gross[year], gross[year + 1]
        most = next_most = 0.0
        for j in range(both):
            total += own[j]
            next_total += following[j]
            most = own[j] if own[j] > most else most
            next_most = following[j] if following[j] > next_most else next_most
        most = _add_rest(year, own, both, total, most, rows)
        next_most = _add_rest(year + 1, following, both, next_total, next_most, rows)
        of_all = max(of_all, most, next_most)
    if last % 2 == 0:
        own = claims[_part_of(starts, last, first)]
        of_all = max(of_all, _add_rest(last, own, 0, gross[last], 0.0, rows))
    return of_all


@routine
def _add_claim_by_claim(
    starts: Integers, first: int, claims: Floats, rows: Rows, owners: Integers
) -> None:
    """Add claims to their years with no branch on a count, which the CPU could not foresee.

    owners[j] becomes the year of claim j: the last that starts at it or before it.
    """
    gross, largest, floor, unlisted = rows
    for j in range(len(claims)):
        owners[j] = 0
    for year in range(1, len(starts) - 1):
        owners[uint64(starts[year] - first)] = year
    owner = int32(0)
    for j in range(len(claims)):
        owner = max(owner, owners[j])
        owners[j] = owner
        claim = claims[j]
        most = largest[uint64(owner)]
        gross[uint64(owner)] += claim
        largest[uint64(owner)] = claim if claim > most else most
    for j in range(len(claims) if len(unlisted) else 0):
        claim = claims[j] if claims[j] <= floor else 0.0
        most = unlisted[uint64(owners[j])]
        unlisted[uint64(owners[j])] = claim if claim > most else most


@routine
def _scale_by_year(starts: Integers, first: int, claims: Floats, factors: Floats) -> None:
    """Multiply each claim by the factor of its year. No claim is before the first of `starts`."""
    year = 0
    while starts[year] < first + len(claims):
        own = claims[_part_of(starts, year, first)]
        factor = factors[year]
        for j in range(len(own)):
            own[j] *= factor
        year += 1


@routine
def add_piece(
    c: int,
    starts: Integers,
    first: int,
    from_year: int,
    claims: Floats,
    sums_insured: Floats,
    losses: Losses,
    room: Integers,
) -> int:
    """Take in the claims from number `first` on, none of which is before `from_year`.

    It returns the year of the last. `sums_insured` may be empty, and `room` has the shape ROOM.
    """
    first_year = _year_of(starts, first, from_year)
    last_year = _year_of(starts, first + len(claims) - 1, first_year)
    own_starts = starts[first_year : last_year + 2]
    floor = losses.floors.amounts[c]
    unlisted = losses.largest_unlisted[c, first_year:]
    rows = (losses.gross[c, first_year:], losses.largest[first_year:], floor, unlisted)
    owners = room[0]
    are_many = len(claims) >= MANY * (last_year + 1 - first_year)
    if are_many:
        most = _add_year_by_year(own_starts, first, claims, rows)
    else:
        most = np.inf
        _add_claim_by_claim(own_starts, first, claims, rows, owners)

    if most <= floor:
        return last_year
    places = room[1].view(np.uint16)
    found = places_beyond(claims, 0.0, floor, places)
    listed = losses.large_claims
    size = listed.size[0]
    listed.size[0] += found
    if listed.size[0] > len(listed.amounts):
        return last_year
    year = first_year
    for k in range(found):
        j = uint64(places[k])
        claim = first + int64(j)
        year = _year_of(starts, claim, year) if are_many else first_year + owners[j]
        entry = uint64(size + k)
        listed.years[entry] = year
        listed.classes[entry] = c
        listed.numbers[entry] = claim - starts[uint64(year)]
        listed.amounts[entry] = claims[j]
        if len(sums_insured):
            listed.sums_insured[entry] = sums_insured[j]
    return last_year


@kernel
def add_claims(
    c: int, starts: Integers, first: int, claims: Floats, sums_insured: Floats, losses: Losses
) -> None:
    """`add_piece` for any number of claims."""
    room = np.empty(ROOM, np.int32)
    year = 0
    for done in range(0, len(claims), BUFFER):
        piece = slice(done, done + BUFFER)
        year = add_piece(
            c, starts, first + done, year, claims[piece], sums_insured[piece], losses, room
        )


@sampling_kernel
def incur(
    laws: ClaimLaws,
    classes: Integers,
    counts: Integers,
    stream: Stream,
    factors: Floats,
    losses: Losses,
) -> None:
    """Draw and add the claims of these classes. `counts` starts at the first year of a block.

    `factors` (years,) is empty, unless there is one class and its severity is uncertain.
    """
    years = losses.gross.shape[1]
    offset = stream.offset
    starts = np.empty(years + 1, np.int64)
    claims = np.empty(BUFFER)
    work = np.empty(WORKSPACE)
    room = np.empty(ROOM, np.int32)
    role_start = stream.block_start.copy()
    cursor = role_start.copy()
    for c in classes:
        sampler_table = laws.sampler_tables[laws.cuts[c] :]
        own_counts = counts[c, offset:]
        starts[0] = total = 0
        for year in range(years):
            total += own_counts[year]
            starts[year + 1] = total
        place_at(stream.block_start, role_start)
        move(laws.roles, c, role_start)

        for block_year in range(-offset, years, BLOCK):
            place_at(role_start, cursor)
            move(stream.generator, NEXT_BLOCK, role_start)
            if block_year < 0:
                skip_claims(
                    laws.sampler,
                    sampler_table,
                    stream.generator,
                    cursor,
                    total_of(counts[c, :offset]),
                )
            year = max(block_year, 0)
            end = starts[min(block_year + BLOCK, years)]
            for first in range(starts[year], end, BUFFER):
                piece = claims[: min(BUFFER, end - first)]
                draw_claims(laws.sampler, sampler_table, stream.generator, cursor, piece, work)
                if len(factors):
                    _scale_by_year(starts[year:], first, piece, factors[year:])
                    apply_terms(laws.later_terms[c], piece)
                year = add_piece(c, starts, first, year, piece, claims[:0], losses, room)
