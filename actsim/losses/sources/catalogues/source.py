"""Classes whose losses are the rows of a catalogue: `Events` and `YearTable`."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from actsim.analytic.compound import Contracts
from actsim.core.arrays import Floats, Integers
from actsim.files.catalogues.year_index import YearIndex
from actsim.laws.alias import alias_table
from actsim.laws.severity.distribution import Distribution
from actsim.laws.severity.listed import listed_law
from actsim.laws.severity.payout import ROUNDING, Payout
from actsim.losses.classes import Amounts, LawTables
from actsim.losses.counts import ONE_CLAIM
from actsim.losses.draws import ClassYears, CountedYears, Piece
from actsim.losses.sources.catalogues.layout import CORRELATED_SHARE
from actsim.losses.sources.catalogues.reading import read_catalogues
from actsim.losses.sources.catalogues.table import Catalogue
from actsim.losses.sources.stored import TableSource
from actsim.model.words import Section
from actsim.streams.roles import PORTFOLIO as ROLES


@dataclass(frozen=True, eq=False)
class Listed:
    """The `Amounts` of a catalogue with fixed losses: one for each row."""

    amounts: Floats

    @property
    def key(self) -> str:
        return xxhash.xxh3_128_hexdigest(np.ascontiguousarray(self.amounts).data)

    def then(self, outer: Payout) -> "Listed":
        return self._without_rounding(outer(self.amounts))

    def less(self, parts: Sequence["Listed"]) -> "Listed":
        return self._without_rounding(self.amounts - sum(part.amounts for part in parts))

    def _without_rounding(self, amounts: Floats) -> "Listed":
        return Listed(np.where(amounts > ROUNDING * self.amounts, amounts, 0.0))


def _whole_events(by_class: Sequence[Listed]) -> Floats:
    return np.sum([each.amounts for each in by_class], axis=0)


class CatalogueSource(TableSource):
    """A source whose occurrences are a table's rows, each a claim in all its classes."""

    @property
    def table(self) -> Catalogue:
        return getattr(self, self.key)

    @classmethod
    def read_files(cls, job: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        read_catalogues(job, folder, sources)

    @property
    def obstacle_to_severity_cv(self) -> str:
        return ""

    @property
    def catalogue(self) -> str:
        return self.table.catalogue

    @property
    def claim(self) -> Distribution | None:
        return self.table.claim

    @property
    def gross_amounts(self) -> Amounts:
        is_random = self.table.has_spread or self.severity_cv
        return Payout.whole() if is_random else Listed(self.table.array("losses"))

    def expected(self, amounts: Listed | Payout) -> float:
        if isinstance(amounts, Listed):
            return float(np.sum(self.table.weights * amounts.amounts))
        return super().expected(amounts)

    def _expected_given(self, factor: float, payout: Payout) -> float:
        return self.table.expected(Payout.layer(0, share=factor).then(payout))

    def part_of_event(self, own: Any, event: Sequence[Any], payout: Payout) -> Listed | None:
        if not all(isinstance(each, Listed) for each in event):
            return None
        whole = Listed(_whole_events(event))
        share = own.amounts / np.where(whole.amounts > 0, whole.amounts, 1)
        return Listed(share * whole.then(payout).amounts)

    def loss_tables(self) -> LawTables:
        return {"losses": self.table.array("losses")}

    @abstractmethod
    def _rows(self, own: CountedYears) -> Callable[[Piece], Integers]:
        """A function that gives the table's row for each occurrence, piece after piece."""

    def incur(self, own: CountedYears) -> None:
        """Incur the losses of all the catalogue's classes. The largest loss is a whole event's."""
        rows_of = self._rows(own)
        members = [_Member(each) for each in (own, *own.others)]
        is_correlated = any(member.is_correlated for member in members)
        shared = own.claim_draws(ROLES.correlated_spreads) if is_correlated else None
        for piece in own.pieces():
            rows = rows_of(piece)
            common = shared.take(piece.size) if shared else None
            losses = (member.incur(piece, rows, common) for member in members)
            whole_events = reduce(np.add, losses)
            if own.others:
                own.add_whole_events(piece, whole_events)


class _Member:
    """One class of a catalogue, while its losses are drawn."""

    def __init__(self, own: CountedYears) -> None:
        from actsim.losses.sources.catalogues.kernel import DRAWS_FOR_A_BETA

        self._own = own
        self._table = own.tables["losses"]
        self.is_correlated = self._table.ndim == 2 and self._table.shape[1] > CORRELATED_SHARE
        self._draws = own.claim_draws(each=1 if self.is_correlated else DRAWS_FOR_A_BETA)
        self._factors = own.severity_factors()

    def incur(self, piece: Piece, rows: Integers, common: Floats | None) -> Floats:
        """Add and return the losses of these rows. Correlated classes share `common` uniforms."""
        from actsim.losses.sources.catalogues.beta_kernel import correlated_losses
        from actsim.losses.sources.catalogues.kernel import event_losses

        if self._table.ndim == 1:  # Each loss is a fixed amount.
            losses = self._table.take(rows)
        elif common is not None and self.is_correlated:
            losses = self._draws.take(piece.size)
            correlated_losses(self._table, rows, common, losses)
        else:
            losses = np.empty(piece.size)
            generator = self._own.years.generator.table
            event_losses(self._table, rows, self._draws.take(piece.size), generator, losses)
        if self._factors is not None:
            losses *= piece.for_each_claim(self._factors)
        self._own.add_claims(piece, losses)
        return losses


class Events(CatalogueSource):
    """An event loss table. Each event occurs a Poisson number of times a year, at its own rate."""

    key = "events"
    stored_arrays = ("rates", "losses")

    events: Catalogue

    @classmethod
    def table_words(cls, table: Section) -> str:
        return f"the events of the catalogue {table['catalogue']}"

    def obstacle_to_law(self, *, is_shared: bool) -> str:
        if not self.events.has_spread:
            return ""
        if is_shared:
            return "events with a spread hit several classes"
        return "" if self.claim else "the events' beta laws are too many or too sharp"

    def contracts(self, amounts: Sequence[Any], *, of_largest: bool) -> Contracts | None:
        if self.events.has_spread:
            return super().contracts(amounts, of_largest=of_largest)
        return self.count.compounded(listed_law(_whole_events(amounts), self.events.weights))

    def occurrence_tables(self) -> LawTables:
        return {"rates": self.events.weights, "choices": alias_table(self.events.weights)}

    def _rows(self, own: CountedYears) -> Callable[[Piece], Integers]:
        from actsim.laws.alias_kernel import fill_choices

        draws = own.claim_draws(ROLES.occurrences)

        def rows_of(piece: Piece) -> Integers:
            rows = np.empty(piece.size, np.int64)
            fill_choices(own.tables["choices"], draws.take(piece.size), rows)
            return rows

        return rows_of


class YearTable(CatalogueSource):
    """A year loss table of n years. Each n paths in turn take every year once, shuffled."""

    key = "years"
    has_count_law = False
    stored_arrays = ("starts", "losses")

    years: Catalogue

    @classmethod
    def table_words(cls, table: Section) -> str:
        return f"the {table['count']:,} years of the catalogue {table['catalogue']}"

    @property
    def table_years(self) -> int | None:
        return self.years.count

    def obstacle_to_law(self, *, is_shared: bool) -> str:
        return "the losses of a year table have a spread" if self.years.has_spread else ""

    def contracts(self, amounts: Sequence[Any], *, of_largest: bool) -> Contracts:
        """The sum for FFT, with a whole year as one claim: its events' sum, or their largest."""
        index = YearIndex(self.years.array("starts"))
        starts = index.starts_of_years_with_losses
        of_years = (np.maximum if of_largest else np.add).reduceat(_whole_events(amounts), starts)
        weights = np.append(np.ones(len(starts)), index.years - len(starts))
        return Contracts(ONE_CLAIM, listed_law(np.append(of_years, 0.0), weights))

    def occurrence_tables(self) -> LawTables:
        return {"starts": self.years.array("starts")}

    def draw_table_years(self, own: ClassYears) -> Integers:
        from actsim.losses.sources.catalogues.kernel import table_years

        cursor = own.years.generator.cursor(0, ROLES.occurrences.roles[own.c])
        key = int(cursor[0] >> np.uint64(1))
        out = np.empty(own.years.size, np.int64)
        table_years(key, YearIndex(own.tables["starts"]).years, own.years.start, out)
        return out

    def draw_counts(self, own: ClassYears) -> Integers:
        return YearIndex(own.tables["starts"]).occurrences(self.draw_table_years(own))

    def _rows(self, own: CountedYears) -> Callable[[Piece], Integers]:
        first_rows = YearIndex(own.tables["starts"]).first_rows(self.draw_table_years(own))
        shifts = first_rows - own.starts[:-1]  # from a claim's number to its row

        def rows_of(piece: Piece) -> Integers:
            return piece.for_each_claim(shifts) + np.arange(piece.first, piece.first + piece.size)

        return rows_of
