"""A kind of job whose tables are made of measures. The planner gives it its passes."""

from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from actsim.analytic.aggregate import LossLaw, accuracy_of
from actsim.core.diagnostics import note
from actsim.core.results import Results, tell
from actsim.core.schemas import Figure, TableSchema
from actsim.errors import InputError
from actsim.measures.agreement import Agreement
from actsim.measures.errors import Repeats, noise_of
from actsim.measures.gathering import Gatherer, Pass, Summaries
from actsim.measures.sample import Guide, Sample, packed, scanned, unpacked
from actsim.measures.tables import Measures, SimulatedTable, estimates_in
from actsim.model.base import Influences, Model, Scan
from actsim.model.registry import kind_named
from actsim.model.values import Values


class MeasuredModel(Model):
    @abstractmethod
    def measures(self, sample: Sample) -> Measures:
        """The rows of each table, as iterators that work out nothing until they are read."""

    def gatherers(self) -> Iterable[Gatherer]:
        """What the first pass gathers besides, for tables that are no measures."""
        return ()

    @abstractmethod
    def complete(self, results: Results, sample: Sample) -> list[LossLaw]:
        """Add to the measured tables. It returns the laws that gave their exact figures."""

    def _schema(self, table: str) -> TableSchema:
        presentation = kind_named(self.job.kind).presentation
        if [each.name for each in presentation.tables].count(table) > 1:
            raise InputError(f"a measure has the name of the table {table!r}; give it another")
        return presentation.schema(table)

    @cached_property
    def _repeats(self) -> Repeats | None:
        if self.clusters is None or self.independent_paths in (None, self.job.paths):
            return None
        tables = len(self.variables[self.clusters].labels)
        return Repeats(self.clusters, tables, self.job.paths / (self.independent_paths or 1))

    def _sample(self, passes: list[Summaries]) -> Sample:
        return Sample(passes, None, self.independent_paths, self.job.paths)

    def _plan(self, sample: Sample) -> list[str]:
        """Run the measures, so that they ask. It returns the tables that asked of a threshold."""
        with_thresholds = []
        for name, rows in self.measures(sample).items():
            before = sum(len(tail.spans) for tail in sample.tails.values())
            for _, estimate in estimates_in(self._schema(name), rows):
                noise_of(estimate, sample, self._repeats)
            if sum(len(tail.spans) for tail in sample.tails.values()) > before:
                with_thresholds.append(name)
        return with_thresholds

    @cached_property
    def _first_plan(self) -> tuple[Sample, list[str]]:
        sample = self._sample([])
        with_thresholds = self._plan(sample)
        for gatherer in self.gatherers():
            sample.gathered(gatherer)
        return sample, with_thresholds

    @cached_property
    def _first_pass(self) -> Pass:
        return self._first_plan[0].next_pass() or Pass(())

    def first_pass(self) -> Pass:
        return self._first_pass

    def sieve(self, guide: Summaries | None) -> Pass | None:
        asked, with_thresholds = self._first_plan
        seen = Guide([guide] if guide else [])
        if guide:
            measures = self.measures(seen)
            for name in with_thresholds:
                list(measures[name])
        return asked.sieve(seen)

    def next_pass(self, summaries: list[Any]) -> Pass | None:
        sample = self._sample(summaries)
        self._plan(sample)
        return sample.next_pass()

    def results(self, summaries: list[Any]) -> Results:
        sample = self._sample(summaries)
        sample.is_final = True
        tables = [
            SimulatedTable(self._schema(name), rows, sample, self._repeats)
            for name, rows in self.measures(sample).items()
        ]
        by_name = {each.schema.name: each.table for each in tables}
        results = Results(kind=self.job.kind, tables=by_name)
        results.context.arrays |= packed(sample.answers)
        on_figures = [diagnostic for each in tables for diagnostic in each.diagnostics]
        tell(results, on_figures)

        agreement = Agreement(accuracy_of(self.complete(results, sample)))
        for each in tables:
            each.check(agreement)
        tell(results, agreement.warnings())
        if self._repeats:
            text = (
                f"The paths go {self._repeats.times:,.4g} times through a table of "
                f"{self.independent_paths:,} years. More paths cannot make it more precise than it "
                "is, and the errors allow for that. Its exact figures are the table's own."
            )
            tell(results, [note("table_repeated", text)])
        for said in (results.warnings, results.notes):  # What is said of the whole comes first.
            said.sort(key=on_figures.__contains__)
        return results

    def influences(self, results: Results, scan: Scan) -> Influences:
        """They follow from the answers that the store kept. If it lacks any, they take passes."""

        def measure(sample: Sample) -> dict[Figure, Values | None]:
            return {
                figure: estimate.influence
                for name, rows in self.measures(sample).items()
                for figure, estimate in estimates_in(self._schema(name), rows)
            }

        answers = unpacked(results.context.arrays)
        recalled = Sample((), answers, self.independent_paths)
        found = measure(recalled)
        if recalled.next_pass():
            found = measure(scanned(measure, scan, self.independent_paths))
        return {figure: each for figure, each in found.items() if not each or each.is_known}
