"""The part of a `portfolio` job that makes its gross losses: classes, and what ties them."""

import hashlib
import math
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from actsim.core.arrays import Array
from actsim.core.names import named
from actsim.core.rounding import listing
from actsim.core.spec import BadKey, Number, Spec
from actsim.errors import suggest
from actsim.kinds.portfolio.classes import RiskClass
from actsim.kinds.portfolio.dependence import Dependence
from actsim.kinds.portfolio.risks import ARRAYS, Profile
from actsim.model.job import Job
from actsim.streams.generators import Classic, Pcg
from actsim.streams.roles import MOST_CLASSES


class Shock(Spec):
    """A factor of mean 1 and variance 1 / shape on every class's frequency in a year."""

    law: Literal["gamma"] = "gamma"
    shape: Annotated[Number, Field(ge=0.1, le=1e6)]


class Book(Job):
    """Classes go by their positions."""

    classes: Annotated[
        list[Annotated[RiskClass, BeforeValidator(named(RiskClass))]],
        Field(alias="class", min_length=1, max_length=MOST_CLASSES),
    ]
    shock: Shock | None = None
    dependence: Dependence | None = None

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
            if self.shock and not (risk.can_be_scaled or risk.total):
                cure = (
                    "a year table's years are fixed"
                    if risk.years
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
            if risk.years or (risk.total and len(risk.total.pieces) > 1):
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
    def class_names(self) -> list[str]:
        return [risk.name for risk in self.classes]

    @cached_property
    def leads(self) -> list[int]:
        """For each class, the first with which it shares its occurrences; or itself."""
        firsts: dict[str, int] = {}
        return [
            firsts.setdefault(risk.catalogue.catalogue, c) if risk.catalogue else c
            for c, risk in enumerate(self.classes)
        ]

    def sharing(self, c: int) -> list[int]:
        """The classes that have the occurrences of class c, itself included."""
        return [other for other, lead in enumerate(self.leads) if lead == self.leads[c]]

    @cached_property
    def year_tables(self) -> list[int]:
        """The first class of each."""
        return [c for c, risk in enumerate(self.classes) if risk.years and self.leads[c] == c]

    @property
    def table_years(self) -> int | None:
        """Those of the shortest year table."""
        tables = [self.classes[c].years for c in self.year_tables]
        return min((table.count for table in tables if table and table.count), default=None)

    @property
    def independent_years(self) -> int:
        return min(self.paths, self.table_years or self.paths)

    @cached_property
    def joined(self) -> list[int]:
        """In the order of the copula's rows."""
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
        """Those joined on totals whose years cannot move."""
        return [
            c for c in self._joined_on_totals if self.classes[c].years or len(self.sharing(c)) > 1
        ]

    @cached_property
    def pooled(self) -> list[int]:
        """Those joined on totals that have no quantile function, and whose years can move."""

        def has_quantiles(risk: RiskClass) -> bool:
            return risk.total is not None and len(risk.total.pieces) == 1 and not risk.severity_cv

        free = [c for c in self._joined_on_totals if c not in self.anchors]
        return sorted(c for c in free if not has_quantiles(self.classes[c]))

    def has_varying_mean(self, c: int) -> bool:
        return self.shock is not None or self.classes[c].needs_frequency_factor

    def claims_above(self, c: int, amount: float) -> float:
        """About how many of a class's claims pass the amount in a year."""
        risk = self.classes[c]
        if amount == math.inf:
            return 0.0
        if risk.risks:
            return risk.risks.claims_above(amount)
        if risk.severity is None:
            return risk.expected_claims
        lowered = amount / (1 + risk.severity_cv)
        return risk.expected_claims * float(risk.severity.distribution.sf(np.array([lowered]))[0])

    @cached_property
    def digest_of_losses(self) -> str:
        """The same for jobs whose gross losses have the same law."""
        no_money = {"classes": {"__all__": {"premium", "expenses"}}}
        keys = self.model_dump_json(include={"classes", "shock", "dependence"}, exclude=no_money)
        return hashlib.sha256(keys.encode()).hexdigest()

    @property
    def lacks_data(self) -> bool:
        return any(risk.table and not risk.table.arrays for risk in self.classes)

    def adopt(self, laws: dict[str, Array], maker: Job) -> None:
        assert isinstance(maker, Book)
        places = {risk.table.digest: c for c, risk in enumerate(maker.classes) if risk.table}
        for risk in self.classes:
            table = risk.table
            if table is None or table.arrays or table.digest not in places:
                continue
            c = places[table.digest]
            if isinstance(table, Profile):
                table.arrays.update({name: laws[f"{name} {c}"] for name in ARRAYS})
            else:
                shared = "rates" if risk.events else "starts"
                table.arrays[shared] = laws[f"{shared} {maker.leads[c]}"]
                table.arrays["losses"] = laws[f"losses {c}"]
