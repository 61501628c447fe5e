"""The law tables of a book. Their names and their order are part of a store's digest."""

from collections.abc import Callable, Hashable
from functools import partial

import numpy as np

from actsim.core.arrays import Floats
from actsim.core.memo import Memo
from actsim.errors import InputError
from actsim.laws.severity.continuous import Gamma
from actsim.losses.book import Book
from actsim.losses.classes import LawTables, RiskClass
from actsim.losses.dependence import ONE_BAND, bands_of
from actsim.losses.sums import law_alone
from actsim.model.job import SLOW_TABLES

# Of classes and copulas: the options of a sweep have most of theirs in common.
_SHARED: Memo[LawTables] = Memo(2**27, lambda own: sum(each.nbytes for each in own.values()))


def _bands_of_class(risk: RiskClass) -> Floats:
    return bands_of(law_alone(risk))


def _shared_bands(risk: RiskClass) -> Floats:
    return SLOW_TABLES.get(risk.key_of_law, partial(_bands_of_class, risk))


def slow_tables(book: Book) -> dict[Hashable, Callable[[], Floats]]:
    """How to make the bands of each class that has any. Like classes have the same key."""
    risks = (book.classes[c] for c in (*book.pooled, *book.anchors))
    return {risk.key_of_law: partial(_bands_of_class, risk) for risk in risks}


def law_tables(book: Book, *, with_bands: bool = True) -> LawTables:
    """All law tables of a book. Those of class c have names that end with c, as "claims 0"."""
    tables: LawTables = {}
    for c, risk in enumerate(book.classes):
        is_lead = book.leads[c] == c
        detail_amount = book.detail_amounts.get(c)
        make = partial(risk.law_tables, is_lead=is_lead, detail_amount=detail_amount)
        try:  # The tables of a catalogue or a profile are mostly its own rows, and are not kept.
            key = (risk.key_of_law, is_lead, detail_amount)
            own = make() if risk.table_digest else _SHARED.get(key, make)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"class[{c}]: in {risk.name!r}, {risk.key}: {error}") from None
        tables |= {f"{name} {c}": table for name, table in own.items()}
    if book.shock:
        tables["shock"] = Gamma.parse({"mean": 1, "shape": book.shock.shape}).sampler_table
    if any(book.has_varying_mean(c) for c in range(len(book.classes))):
        tables["means"] = np.array([risk.count.mean_and_dispersion for risk in book.classes])
    if copula := book.dependence:
        make = partial(copula.law_tables, len(book.joined))
        tables |= _SHARED.get((copula.model_dump_json(), len(book.joined)), make)
    for c in (*book.pooled, *book.anchors):
        tables[f"bands {c}"] = _shared_bands(book.classes[c]) if with_bands else ONE_BAND
    return tables
