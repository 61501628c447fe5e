"""The `bonus-malus` job."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from actsim.core.arrays import Array, Floats
from actsim.core.diagnostics import Diagnostic, note, warning
from actsim.core.names import Name, named
from actsim.core.spec import Amount, BadKey, Count, Level, Number, Positive, Share, Spec, distinct
from actsim.files.tables.account import entry_of
from actsim.kinds.bonus_malus.scales.scale import ENTRY_OR_START, Scale
from actsim.laws.frequency.base import Frequency
from actsim.laws.frequency.panjer import Panjer, PolicyFrequency
from actsim.laws.frequency.rows import is_narrow
from actsim.laws.law import Law, shares
from actsim.laws.severity.continuous import Gamma
from actsim.laws.severity.layout import EDGE, FIRST
from actsim.model.inputs import sections_with_a_frequency
from actsim.model.job import Contrast, Job

MOST_YEARS = 10_000
MOST_SEGMENTS = 1000
MOST_LAWS = 20_000  # segments x discrete risk levels
MANY_SHARES = 2**24  # states x segments x discrete risk levels, in one year's exact law
MOST_CELLS = 2**22  # years x classes, in the table `occupancy`


class Heterogeneity(Law):
    """The law of the risk level that multiplies a policyholder's claim frequency for life."""

    family: ClassVar[dict[str, type[Any]]] = {}


class GammaLevels(Heterogeneity):
    """Gamma risk levels, with mean 1 and variance 1 / shape."""

    law: str = "gamma"
    shape: Annotated[Number, Field(ge=0.01, le=1e6)]


class DiscreteLevels(Heterogeneity):
    """A few kinds of risk, each with its level and its weight among the policyholders."""

    law: str = "discrete"
    values: Annotated[list[Amount], Field(min_length=1, max_length=1000)]
    weights: list[Amount]

    def check(self) -> None:
        shares(self.weights, len(self.values))


AnyHeterogeneity = Annotated[SerializeAsAny[Heterogeneity], BeforeValidator(Heterogeneity.choose)]
Means = Annotated[list[Positive], Field(min_length=1, max_length=500), AfterValidator(distinct)]
Distances = Annotated[list[Level], Field(min_length=1, max_length=50), AfterValidator(distinct)]


class ScaleTables(Spec):
    # The rows of the `efficiency` table, and those of `settling`.
    frequencies: Means = [
        0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175,
        0.2, 0.225, 0.25, 0.3, 0.35, 0.4, 0.5, 0.75, 1.0,
    ]  # fmt: skip
    total_variation: Distances = [0.01, 0.05, 0.1]
    risk_levels: Means | None = None  # the rows of `fairness`


class Segment(Spec):
    """Policyholders who are rated alike before any claim."""

    name: Name
    share: Share
    frequency: PolicyFrequency  # at risk level 1


NamedSegment = Annotated[Segment, BeforeValidator(named(Segment))]
Segments = Annotated[list[NamedSegment], Field(min_length=1, max_length=MOST_SEGMENTS)]


class BonusMalusJob(Job):
    """A job whose path is a policyholder's class in each year, all alike given the risk level.

    After a lapse the path goes on with an entrant of the same segment and risk level. Lapses depend
    on neither, so each year's book has the law that it would have if entrants were drawn anew.
    """

    years: Annotated[Count, Field(le=MOST_YEARS)]
    scale: Scale
    frequency: PolicyFrequency | None = None  # at risk level 1
    segment: Segments | None = None  # in place of one frequency
    heterogeneity: AnyHeterogeneity | None = None
    lapse: Share | None = None  # of the policyholders, in each year
    tables: ScaleTables = Field(default_factory=lambda: ScaleTables.parse({}))

    @classmethod
    def expand(cls, document: dict[str, Any], folder: Path, sources: list[dict[str, str]]) -> None:
        if "heterogeneity" in document:
            return
        who = "All policyholders of a segment" if "segment" in document else "All policyholders"
        cure = "For the saved law's good and bad risks, take [heterogeneity] from it."
        alike = note("no_heterogeneity", f"{who} are alike. {cure}")
        for section in sections_with_a_frequency(document).values():
            if "from" in section["frequency"]:
                file = str(section["frequency"]["from"])
                sources.append(entry_of(file, "note", alike) | {"key": "heterogeneity"})
                return

    @property
    def frequencies(self) -> list[Frequency]:
        """The law of the number of claims in each segment. A job with none is one segment."""
        if self.frequency is not None:
            return [self.frequency]
        return [segment.frequency for segment in self.segment or ()]

    @property
    def segment_shares(self) -> Floats:
        return np.array(shares([each.share for each in self.segment]) if self.segment else [1.0])

    @property
    def scalable(self) -> list[Panjer]:
        """The frequencies of a job with heterogeneity, which are known to be of Panjer's class."""
        return [law for law in self.frequencies if isinstance(law, Panjer)]

    @property
    def draws(self) -> int:
        """The draws of one path: any for level, first class and segment; then 1 or 2 a year."""
        once = [self.heterogeneity, self.scale.start, self.segment]
        yearly = 2 if self.lapse else 1
        return sum(each is not None for each in once) + yearly * self.years

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.frequency is None and self.segment is None:
            raise BadKey("frequency", "is missing; add it, or a [[segment]] for each kind of risk")
        if self.frequency is not None and self.segment is not None:
            raise BadKey("frequency", "cannot go with segments, which have their own; remove it")
        if self.segment:
            self._check_segments(self.segment)
        if self.scale.entry is not None and self.scale.start is not None and self.lapse is None:
            raise BadKey("scale.entry", f"{ENTRY_OR_START}; both go only with a lapse")
        if self.years * self.scale.classes > MOST_CELLS:
            most = MOST_CELLS // self.scale.classes
            raise BadKey("years", f"can be at most {most:,} with {self.scale.classes:,} classes")
        self.check_period(self.draws)
        if self.heterogeneity:
            for place, law in enumerate(self.frequencies):
                whose = f"in segment {self.segment[place].name!r}, " if self.segment else ""
                _check_scalable(law, self.heterogeneity, whose)
        return self

    def _slow_risks(self) -> list[Diagnostic]:
        levels = self.heterogeneity
        risks = len(self.frequencies)
        risks *= len(levels.values) if isinstance(levels, DiscreteLevels) else 1
        states = len(self.scale.states.moves)
        if states * risks <= MANY_SHARES:
            return []
        text = (
            f"The scale has {states:,} states for each of {risks:,} risks (segments times risk "
            "levels). Its exact figures can take from minutes to hours, and each year's law takes "
            f"{8 * states * risks / 2**30:.1f} GiB. Pool some segments or levels."
        )
        return [warning("slow_scale", text)]

    def _check_segments(self, segments: list[Segment]) -> None:
        name, times = Counter(segment.name for segment in segments).most_common(1)[0]
        if times > 1:
            raise BadKey("segment", f"{times} segments are named {name!r}; give each its own name")
        total = math.fsum(segment.share for segment in segments)
        if not math.isclose(total, 1, abs_tol=1e-6):
            cure = f"divide each by {total:.7g}, or " if total else ""
            raise BadKey(
                "segment",
                f"the shares add up to {total:.7g}, and must add up to 1; {cure}correct one",
            )
        levels = self.heterogeneity
        if isinstance(levels, DiscreteLevels) and len(levels.values) * len(segments) > MOST_LAWS:
            raise BadKey(
                "segment",
                f"segments times risk levels may be at most {MOST_LAWS:,}; pool some of either",
            )

    def diagnostics(self) -> Iterator[Diagnostic]:
        yield from super().diagnostics()
        yield from self._slow_risks()
        if self.scale.coefficient:
            yield from self.scale.coefficient.diagnostics()
        if self.lapse and self.lapse > 0.5:
            yield warning(
                "lapse_like_retention",
                f"lapse is {self.lapse:g}, so {self.lapse:.0%} of policyholders leave each year; "
                f"if that many stay, write {1 - self.lapse:g}.",
            )

    def law_tables(self) -> dict[str, Array]:
        """The laws of the first class (`start`), the risk level, the segment and the claims.

        Those of the claims, `edges`, have a row for each segment, and within it for each discrete
        risk level.
        """
        levels = self.heterogeneity
        tables = {"start": _cumulative_shares(self.scale.first_year)}
        laws = self.frequencies
        if isinstance(levels, DiscreteLevels):
            laws = [law.scaled(level) for law in laws for level in levels.values]
            tables["levels"] = _cumulative_shares(levels.weights)
        elif isinstance(levels, GammaLevels):
            tables["levels"] = Gamma.parse({"mean": 1, "shape": levels.shape}).sampler_table
        most_claims = self.scale.states.moves.shape[1] - 1  # that the scale tells apart
        tables["edges"] = np.array([_edges(law, most_claims) for law in laws])
        if self.segment:
            tables["segments"] = _cumulative_shares(self.segment_shares)
        if self.lapse:
            tables["entrants"] = _cumulative_shares(self.scale.entrants)
        return tables

    def contrast(self, other: Job) -> Contrast:
        """What cannot be compared between two scales, and what their comparison must say."""
        assert isinstance(other, BonusMalusJob)
        contrast = Contrast()
        if not self.scale.has_the_classes_of(other.scale):
            contrast.unshared += ["class", "mean_class"]
            contrast.diagnostics.append(
                note(
                    "other_classes",
                    f"The scales have different classes, {self.scale.classes:,} in a and "
                    f"{other.scale.classes:,} in b, so nothing is compared class by class.",
                )
            )
        entries = (self.scale.entry_premium, other.scale.entry_premium)
        if not math.isclose(*entries):
            contrast.diagnostics.append(
                warning(
                    "other_units",
                    f"An entrant pays {entries[0]:g} in a and {entries[1]:g} in b. If those are "
                    "different units, the change in mean premium says nothing; the other figures "
                    "have no unit.",
                )
            )
        if self.years != other.years:
            contrast.diagnostics.append(
                warning(
                    "other_years",
                    f"The last year is {self.years:,} in a and {other.years:,} in b, so the "
                    "simulated figures are of different years. Give both the same years.",
                )
            )
        return contrast


def _check_scalable(law: Frequency, levels: Heterogeneity, whose: str) -> None:
    highest = max(levels.values) if isinstance(levels, DiscreteLevels) else 1.0
    try:
        law.scaled(highest)
    except ValueError as error:
        raise BadKey("heterogeneity", f"{whose}{error}") from None
    is_binomial = isinstance(law, Panjer) and law.parent.dispersion < 0
    if is_binomial and isinstance(levels, GammaLevels):
        raise BadKey(
            "heterogeneity",
            f"{whose}a gamma level would take a binomial p above 1; use a poisson law",
        )


def _edges(law: Frequency, size: int) -> Floats:
    """F(0), ..., F(size - 1); from the sampler's own rows, where each holds a single count."""
    if not is_narrow(law.rows):
        return np.cumsum(law.masses(size))
    rows_up_to = np.searchsorted(law.rows[:, FIRST], np.arange(size), "right")
    return np.append(0, law.rows[:, EDGE])[rows_up_to]


def _cumulative_shares(weights: list[float] | Floats) -> Floats:
    running = np.cumsum(weights)
    return running / running[-1]
