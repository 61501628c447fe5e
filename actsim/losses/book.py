"""The part of a `portfolio` job that makes its gross losses: classes, and what ties them."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from actsim.core.arrays import Floats
from actsim.core.diagnostics import Diagnostic, note
from actsim.core.names import named
from actsim.core.rounding import figure, listing
from actsim.core.spec import BadKey, Number, Spec
from actsim.errors import InputError, suggest
from actsim.losses.classes import LawTables, RiskClass
from actsim.losses.classes_file import check_rows, classes_from
from actsim.losses.dependence import Dependence
from actsim.losses.matrix_file import read_matrix
from actsim.losses.sources.catalogues.source import Events, YearTable
from actsim.losses.sources.claims.source import Claims
from actsim.losses.sources.risks.source import RiskProfile
from actsim.losses.sources.totals import Totals
from actsim.model.job import Job
from actsim.streams.generators import Classic, Pcg
from actsim.streams.roles import MOST_CLASSES

BUILT_IN_SOURCES = (Claims, Totals, Events, YearTable, RiskProfile)  # Importing one registers it.
SLOW_RUN = 2e9  # claims, which take some seconds to draw singly
AnyClass = Annotated[
    RiskClass, BeforeValidator(named(RiskClass)), PlainSerializer(lambda risk: risk.plain())
]


def tables_by_class(laws: LawTables, classes: int) -> list[LawTables]:
    """Each class's own law tables, by their names without the class's position."""
    found: list[LawTables] = [{} for _ in range(classes)]
    for full_name, table in laws.items():
        name, _, position = full_name.rpartition(" ")
        if position.isdigit():
            found[int(position)][name] = table
    return found


class Shock(Spec):
    """A factor of mean 1 and variance 1 / shape on every class's frequency in a year."""

    law: Literal["gamma"] = "gamma"
    shape: Annotated[Number, Field(ge=0.1, le=1e6)]


class Book(Job):
    """The classes and what joins them. A class is known by its position c."""

    classes: Annotated[list[AnyClass], Field(alias="class", min_length=1, max_length=MOST_CLASSES)]
    shock: Shock | None = None
    dependence: Dependence | None = None

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        """Put the classes of the table that `classes` names after those under `[[class]]`."""
        if "classes" not in document:
            return
        document.setdefault("class", [])
        if not isinstance(document["class"], list):
            raise InputError("class: write each class under [[class]], with two pairs of brackets")
        document["class"] += classes_from(document.pop("classes"), folder, sources)

    @classmethod
    def read_tables(
        cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]
    ) -> None:
        check_rows(document)
        for source in RiskClass.family.values():
            source.read_files(document, folder, sources)
        read_matrix(document, folder, sources)

    @model_validator(mode="after")
    def _check_book(self) -> Self:
        if isinstance(self.stream.source, Classic):
            raise BadKey(
                "stream.generator",
                "a portfolio gives each class its own far-apart stretch of the stream, "
                'which only "pcg64dxsm" is long enough for',
            )
        names = self.class_names
        for c, risk in enumerate(self.classes):
            if risk.name in names[:c]:
                raise BadKey(f"class[{c}]", f"another class is named {risk.name!r}")
            if self.shock and risk.has_claims and not risk.can_be_scaled:
                cure = (
                    "a year table's years are fixed"
                    if risk.table_years
                    else "use poisson or negative_binomial"
                )
                raise BadKey("shock", f"cannot scale the frequency of {risk.name!r}; {cure}")
            lead = self.classes[self.leads[c]]
            if risk.frequency_cv != lead.frequency_cv:
                raise BadKey(
                    f"class[{c}].uncertainty",
                    f"{risk.name!r} shares its events with {lead.name!r}; "
                    "give both one frequency_cv",
                )
        if self.dependence:
            self._check_dependence(self.dependence)
        return self

    def _check_dependence(self, dependence: Dependence) -> None:
        key = "dependence.classes"
        names = dependence.classes or self.class_names
        for place, name in enumerate(names):
            if name not in self.class_names:
                raise BadKey(key, f"there is no class {name!r}; {suggest(name, self.class_names)}")
            if name in names[:place]:
                raise BadKey(key, f"names {name!r} twice")
        if len(names) < 2:
            raise BadKey("dependence", "needs two classes or more to join; remove it")
        try:
            dependence.check_size(len(names))
        except BadKey as error:
            raise BadKey(f"dependence.{error.key}", str(error)) from None
        if dependence.on == "counts":
            self._check_joined_counts()
        elif self.shock:
            raise BadKey(
                "shock",
                "cannot go with a copula on totals, which parts the classes' years; "
                'take on = "counts", or give each class an uncertainty',
            )
        elif len(self.anchors) > 1:
            fixed = listing([repr(self.classes[c].name) for c in self.anchors])
            raise BadKey(
                key,
                f"the years of {fixed} are tied to a catalogue's, and a copula can join only one "
                "such class; name the classes that it joins",
            )

    def _check_joined_counts(self) -> None:
        leads = [self.leads[c] for c in self.joined]
        for place, c in enumerate(self.joined):
            risk = self.classes[c]
            if not (risk.has_count_law or risk.takes_one_uniform):
                problem = f"{risk.name!r} has no count to join"
            elif leads[place] in leads[:place]:
                problem = f"{risk.name!r} has the same events as another joined class"
            else:
                continue
            raise BadKey("dependence.classes", f'{problem}; leave it out, or take on = "totals"')

    @property
    def generator(self) -> Pcg:
        source = self.stream.source
        assert isinstance(source, Pcg)
        return source

    @property
    def expected_loss(self) -> float:
        """The mean gross loss of a year."""
        return sum(risk.expected_loss for risk in self.classes)

    @cached_property
    def class_names(self) -> list[str]:
        return [risk.name for risk in self.classes]

    @cached_property
    def leads(self) -> list[int]:
        """For each class, the first with which it shares its occurrences; or itself."""
        firsts: dict[str, int] = {}
        return [
            firsts.setdefault(risk.catalogue, c) if risk.catalogue else c
            for c, risk in enumerate(self.classes)
        ]

    def by_lead(self, classes: Iterable[int]) -> dict[int, list[int]]:
        """These classes in groups that share their occurrences, each under its lead."""
        groups: dict[int, list[int]] = {}
        for c in classes:
            groups.setdefault(self.leads[c], []).append(c)
        return groups

    @cached_property
    def _groups(self) -> dict[int, list[int]]:
        return self.by_lead(range(len(self.classes)))

    def sharing(self, c: int) -> list[int]:
        """The classes that have the occurrences of class c, itself included."""
        return self._groups[self.leads[c]]

    @property
    def has_dependence(self) -> bool:
        """Whether a copula or a catalogue ties any classes together."""
        return self.dependence is not None or len(self._groups) < len(self.classes)

    @cached_property
    def year_tables(self) -> list[int]:
        """The first class of each year loss table."""
        return [c for c in self._groups if self.classes[c].table_years]

    @property
    def table_years(self) -> int | None:
        """The number of years of the shortest year loss table, if there is one."""
        return min(
            filter(None, (self.classes[c].table_years for c in self.year_tables)), default=None
        )

    @property
    def independent_years(self) -> int:
        return min(self.paths, self.table_years or self.paths)

    @cached_property
    def joined(self) -> list[int]:
        """The classes that the copula joins, in the order of its rows."""
        if self.dependence is None:
            return []
        return [
            self.class_names.index(name) for name in self.dependence.classes or self.class_names
        ]

    @property
    def _joined_on_totals(self) -> list[int]:
        return self.joined if self.dependence and self.dependence.on == "totals" else []

    @cached_property
    def anchors(self) -> list[int]:
        """The classes joined on totals whose years are tied to a catalogue's, and cannot move."""
        return [
            c
            for c in self._joined_on_totals
            if self.classes[c].table_years or len(self.sharing(c)) > 1
        ]

    @cached_property
    def pooled(self) -> list[int]:
        """The classes joined on totals that have no quantile function, and whose years can move."""

        def has_quantiles(risk: RiskClass) -> bool:
            return risk.takes_one_uniform and not risk.severity_cv

        free = [c for c in self._joined_on_totals if c not in self.anchors]
        return sorted(c for c in free if not has_quantiles(self.classes[c]))

    def has_varying_mean(self, c: int) -> bool:
        """Whether a factor that is drawn each year multiplies the mean count of class c."""
        return self.shock is not None or self.classes[c].count.factor_shape is not None

    @property
    def lowest_attachments(self) -> Floats:
        """For each class, the amount above which every claim must be drawn singly."""
        return np.full(len(self.classes), np.inf)

    @cached_property
    def detail_amounts(self) -> dict[int, float]:
        """By class, the amount up to which claims are drawn as a yearly total, where any are."""
        pairs = zip(self.classes, self.lowest_attachments.tolist(), strict=True)
        amounts = (risk.detail_amount(floor) for risk, floor in pairs)
        return {c: amount for c, amount in enumerate(amounts) if amount is not None}

    def claims_above(self, c: int, amount: float) -> float:
        """About how many claims of class c are drawn singly and pass the amount, in a year."""
        if amount == math.inf:
            return 0.0
        if amount < self.detail_amounts.get(c, 0):
            return self.classes[c].claims_above(self.detail_amounts[c]) + 1
        return self.classes[c].claims_above(amount)

    def detail_notes(self) -> Iterator[Diagnostic]:
        """Notes on where `detail_above` is in use, and where it would pay."""
        if amounts := self.detail_amounts:
            used = [f"{self.classes[c].name!r} up to {figure(amounts[c])}" for c in amounts]
            yield note(
                "small_claims_as_total",
                f"The claims of {listing(used)} are drawn as a yearly total. It has their exact "
                "mean, their variance to within 0.05%, and their quantiles to about 2% of a "
                "standard deviation.",
            )
        claims = math.fsum(risk.expected_claims for risk in self.classes)
        if claims * self.paths < SLOW_RUN:
            return
        spared = {
            repr(risk.name): count
            for risk, floor in zip(self.classes, self.lowest_attachments.tolist(), strict=True)
            if risk.expected_claims > claims / 100 and (count := risk.spared_by_detail(floor))
        }
        if sum(spared.values()) > claims / 2:
            yield note(
                "detail_would_pay",
                f'detail_above = "auto" in {listing(list(spared))} would draw the small claims as '
                "a yearly total, and make this job far faster. It would then need a new store.",
            )

    @cached_property
    def digest_of_losses(self) -> str:
        """A digest that is the same for books whose gross losses have the same law."""
        classes = [risk.plain() | {"premium": None, "expenses": None} for risk in self.classes]
        joins = self.model_dump(mode="json", include={"shock", "dependence"})
        return hashlib.sha256(json.dumps([classes, joins], sort_keys=True).encode()).hexdigest()

    def identity(self) -> dict[str, Any]:
        identity = super().identity()
        for risk in identity["class"]:
            risk.pop("premium", None)
            risk.pop("expenses", None)
        return identity

    @property
    def lacks_data(self) -> bool:
        return any(risk.lacks_data for risk in self.classes)

    def adopt(self, laws: LawTables, maker: Job) -> None:
        assert isinstance(maker, Book)
        tables = tables_by_class(laws, len(maker.classes))
        places = {risk.table_digest: c for c, risk in enumerate(maker.classes)}
        for risk in self.classes:
            if risk.lacks_data and (c := places.get(risk.table_digest)) is not None:
                risk.adopt(tables[maker.leads[c]] | tables[c])
