"""Totalling the book, so that gross = ceded + net to the last bit, in all and in each class."""

from actsim.compiled.jit import kernel, routine
from actsim.core.arrays import Array, Floats
from actsim.reinsurance.layout import RESIDUE

Views = tuple[Floats, Floats, Floats]  # gross, ceded and net


@routine
def _add_up(rows: Floats, into: Floats) -> None:
    """Sum the rows `into` one, in a fixed order, which NumPy's `sum` does not promise."""
    for year in range(len(into)):
        into[year] = rows[0, year] if len(rows) else 0.0
    for row in range(1, len(rows)):
        for year in range(len(into)):
            into[year] += rows[row, year]


@routine
def _balance(whole: Floats, part: Floats, rest: Floats, balanced: Floats) -> None:
    """Set rest = whole - part, and then balanced = whole - rest.

    One of the two is at least half the whole, so that its subtraction is exact (Sterbenz, 1974).
    A rest that is only the whole's rounding error is set to 0.
    """
    for year in range(len(whole)):
        difference = whole[year] - part[year]
        rest[year] = 0.0 if difference <= RESIDUE * whole[year] else difference
    for year in range(len(whole)):
        balanced[year] = whole[year] - rest[year]


@kernel
def close_accounts(
    gross: Floats, net: Floats, recovery: Floats, first: int, book: Views, by_class: Views
) -> None:
    """Fill `book` (paths,) and `by_class` (classes, paths) from path `first` on.

    `gross` and `net` are (classes, years), and `recovery` is (treaties, years).
    """
    years = slice(first, first + gross.shape[1])
    all_gross = book[0][years]
    all_ceded = book[1][years]
    _add_up(gross, all_gross)
    _add_up(recovery, all_ceded)
    _balance(all_gross, all_ceded, book[2][years], all_ceded)
    for c in range(len(gross)):
        own_gross = by_class[0][c, years]
        for year in range(len(own_gross)):
            own_gross[year] = gross[c, year]
        _balance(gross[c], net[c], by_class[1][c, years], by_class[2][c, years])


@kernel
def copy_rows(rows: Array, skipped: int, out: Array, first: int) -> None:
    """out[:, first:] starts with rows[:, skipped:]. The C library's copy can be thrice as slow."""
    for row in range(len(rows)):
        source = rows[row, skipped:]
        target = out[row, first:]
        for year in range(len(source)):
            target[year] = source[year]
