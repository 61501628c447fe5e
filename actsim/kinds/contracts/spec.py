"""The `contracts` job."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from actsim.analytic.compound import Compound, Contracts
from actsim.core.arrays import Array
from actsim.core.spec import BadKey, Count, Positive, distinct
from actsim.errors import InputError
from actsim.laws.frequency.panjer import PolicyFrequency
from actsim.laws.severity import layout
from actsim.laws.severity.base import AnySeverity
from actsim.measures.losses import LossTables
from actsim.model.job import Job
from actsim.streams.generators import Classic

LARGEST_SIZE = 10**7


def _key_as_number(key: object) -> object:
    """A key of a TOML table, which is always text, as a whole number if it is one."""
    if isinstance(key, str) and key.isdecimal():
        return int(key)
    return key


Size = Annotated[Count, Field(le=LARGEST_SIZE)]
Sizes = Annotated[list[Size], Field(min_length=1, max_length=64), AfterValidator(distinct)]
SizeAsKey = Annotated[Size, BeforeValidator(_key_as_number)]
Checkpoints = Annotated[list[Count], Field(max_length=1000), AfterValidator(distinct)]


class ContractTables(LossTables):
    sizes: Sizes = [1, 4, 9, 25, 100, 400, 900]  # the numbers k of contracts that are pooled
    histogram_step: Positive | None = None
    checkpoints: Checkpoints | None = None  # numbers of contracts, for the convergence table
    images: dict[SizeAsKey, Count] = {}  # by size, the most percentile images to average


class ContractsJob(Job):
    """A job whose path is one contract's yearly loss X1 + ... + XN, all independent."""

    frequency: PolicyFrequency  # the law of N
    severity: AnySeverity  # the law of each X
    tables: ContractTables = Field(default_factory=lambda: ContractTables.parse({}))

    @property
    def draws_per_claim(self) -> int:
        """A classic generator's draws for a claim: 1 by inversion, 2 by Box and Muller."""
        return 1 if self.severity.method == layout.INVERSION else 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        draws_vary = self.severity.method in (layout.POLAR, layout.REJECTION)
        if isinstance(self.stream.source, Classic) and draws_vary:
            raise BadKey(
                "severity.normal_method",
                "takes a random number of draws for each claim, so jump-ahead cannot split the one "
                'sequence of a classic generator; use "inversion" or "box_muller", '
                'or generator = "pcg64dxsm"',
            )
        count = self.frequency.cumulants
        self.check_period(
            1 + self.draws_per_claim * count.mean, self.draws_per_claim**2 * count.variance
        )
        if self.tables.sizes[0] > self.paths:
            raise BadKey(
                "tables.sizes", f"none fits in {self.paths:,} paths; add paths or a smaller size"
            )
        return self

    @property
    def fewest_paths(self) -> int:
        return max((size for size in self.tables.sizes if size <= self.paths), default=1)

    def compound(self, size: int) -> Compound:
        """The law of the yearly loss of `size` contracts together."""
        return Compound((Contracts(self.frequency, self.severity.distribution, size),))

    def law_tables(self) -> dict[str, Array]:
        try:
            return {"counts": self.frequency.rows, "claims": self.severity.sampler_table}
        except ValueError as error:
            raise InputError(f"severity: {error}") from None
