"""The law tables of a book. Their names and their order are part of a store's digest."""

import numpy as np

from actsim.errors import InputError
from actsim.laws.severity.continuous import Gamma
from actsim.losses.book import Book
from actsim.losses.classes import LawTables
from actsim.losses.dependence import bands_of
from actsim.losses.sums import Sums


def law_tables(book: Book) -> LawTables:
    """All law tables of a book. Those of class c have names that end with c, as "claims 0"."""
    tables: LawTables = {}
    for c, risk in enumerate(book.classes):
        try:
            own = risk.law_tables(
                is_lead=book.leads[c] == c, detail_amount=book.detail_amounts.get(c)
            )
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"class[{c}]: in {risk.name!r}, {risk.key}: {error}") from None
        tables |= {f"{name} {c}": table for name, table in own.items()}
    if book.shock:
        tables["shock"] = Gamma.parse({"mean": 1, "shape": book.shock.shape}).sampler_table
    if any(book.has_varying_mean(c) for c in range(len(book.classes))):
        tables["means"] = np.array([risk.count.mean_and_dispersion for risk in book.classes])
    if book.dependence:
        tables |= book.dependence.law_tables(len(book.joined))
    for c in (*book.pooled, *book.anchors):
        tables[f"bands {c}"] = bands_of(Sums(book).gross_law(c))
    return tables
