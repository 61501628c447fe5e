"""The `contracts` job."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from actsim.analytic.compound import Compound, Contracts
from actsim.core.arrays import Array
from actsim.core.spec import BadKey, Count, Positive, distinct
from actsim.errors import InputError
from actsim.laws.frequency.panjer import PolicyFrequency
from actsim.laws.severity import layout
from actsim.laws.severity.base import AnySeverity
from actsim.model.job import Job
from actsim.model.loss_tables import LossTables
from actsim.streams.generators import Classic

LARGEST_SIZE = 10**7
Size = Annotated[Count, Field(le=LARGEST_SIZE)]


def _key_as_number(key: Any) -> Any:
    return int(key) if isinstance(key, str) and key.isdecimal() else key


class ContractTables(LossTables):
    sizes: Annotated[list[Size], Field(min_length=1, max_length=64), AfterValidator(distinct)] = [
        1,
        4,
        9,
        25,
        100,
        400,
        900,
    ]
    histogram_step: Positive | None = None
    checkpoints: Annotated[list[Count], Field(max_length=1000), AfterValidator(distinct)] | None = (
        None
    )
    images: dict[Annotated[Size, BeforeValidator(_key_as_number)], Count] = {}


class ContractsJob(Job):
    frequency: PolicyFrequency
    severity: AnySeverity
    tables: ContractTables = Field(default_factory=lambda: ContractTables.parse({}))

    @property
    def draws_per_claim(self) -> int:
        return 1 if self.severity.method == layout.INVERSION else 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.stream.source, Classic) and self.severity.method in (
            layout.POLAR,
            layout.REJECTION,
        ):
            raise BadKey(
                "severity.normal_method",
                "takes a random number of draws for each claim, so jump-ahead cannot split the one sequence "
                'of a classic generator; use "inversion" or "box_muller", or generator = "pcg64dxsm"',
            )
        claims, each = self.frequency.cumulants, self.draws_per_claim
        self.check_period(1 + each * claims.mean, each * each * claims.variance)
        if self.tables.sizes[0] > self.paths:
            raise BadKey(
                "tables.sizes", f"none fits in {self.paths:,} paths; add paths or a smaller size"
            )
        return self

    def compound(self, size: int) -> Compound:
        return Compound((Contracts(self.frequency, self.severity.distribution, size),))

    def law_tables(self) -> dict[str, Array]:
        try:
            return {"counts": self.frequency.rows, "claims": self.severity.recipe}
        except ValueError as error:
            raise InputError(f"severity: {error}") from None
