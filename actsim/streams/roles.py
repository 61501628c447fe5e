"""Which stretch of the default stream serves which purpose, for every kind of job.

Block b of the paths draws for role r from NumPy's `jumped(b * ROLES + r)`. Each purpose has roles
of its own, so that a change to one leaves the draws of the others as they were. The numbers below
fix the paths of a seed and must never change: a new purpose takes roles that are still free.
"""

from dataclasses import dataclass

from actsim.streams.layout import ROLES

MOST_CLASSES = 1000  # of a portfolio


@dataclass(frozen=True)
class Purpose:
    """The roles set aside for one purpose: first, first + step, and so on, `count` in all."""

    first: int
    count: int = 1
    step: int = 1

    def __post_init__(self) -> None:
        if self.first < 0 or self.count < 1 or self.step < 1:
            raise ValueError(f"{self} must start at 0 or later, with a count and a step above 0")

    @property
    def roles(self) -> range:
        return range(self.first, self.first + self.count * self.step, self.step)


@dataclass(frozen=True)
class RoleTable:
    """The purposes of one kind of job, as the fields of a subclass.

    It refuses two purposes that share a role, since their draws would be the same; and a role from
    ROLES on, since that is a role of the next block.
    """

    def __post_init__(self) -> None:
        owners: dict[int, str] = {}
        for name, purpose in vars(self).items():
            last = purpose.roles[-1]
            if last >= ROLES:
                raise ValueError(f"{name} reaches role {last}, and {ROLES} starts the next block")
            for role in purpose.roles:
                if role in owners:
                    raise ValueError(f"{owners[role]} and {name} both take role {role}")
                owners[role] = name


@dataclass(frozen=True)
class ContractsRoles(RoleTable):
    counts: Purpose  # two roles: the first 16 bits of each uniform, and the other 37
    claims: Purpose


@dataclass(frozen=True)
class BonusMalusRoles(RoleTable):
    counts: Purpose  # two roles, as for contracts
    risk_level: Purpose
    first_class: Purpose
    segment: Purpose
    lapses: Purpose  # two roles, as for counts


@dataclass(frozen=True)
class PortfolioRoles(RoleTable):
    shock: Purpose
    order: Purpose  # in which the claims of different classes occur
    counts: Purpose  # a role for each class
    claims: Purpose  # a role for each class
    occurrences: Purpose  # for the first class of each catalogue: its events, or its years' order
    frequency_factors: Purpose  # a role for each class
    severity_factors: Purpose  # a role for each class
    copula_common: Purpose  # two roles, for what all joined classes share
    copula_own: Purpose  # a role for each class
    # For `detail_above`, a role for each class:
    large_counts: Purpose
    small_totals: Purpose
    largest_small: Purpose
    correlated_spreads: Purpose  # for the first class of each catalogue: what its classes share


CONTRACTS = ContractsRoles(counts=Purpose(0, count=2), claims=Purpose(2))
BONUS_MALUS = BonusMalusRoles(
    counts=Purpose(0, count=2),
    risk_level=Purpose(2),
    first_class=Purpose(3),
    segment=Purpose(4),
    lapses=Purpose(5, count=2),
)
PORTFOLIO = PortfolioRoles(
    shock=Purpose(0),
    order=Purpose(1),
    counts=Purpose(2, count=MOST_CLASSES, step=2),
    claims=Purpose(3, count=MOST_CLASSES, step=2),
    occurrences=Purpose(3000, count=MOST_CLASSES),
    frequency_factors=Purpose(4000, count=MOST_CLASSES),
    severity_factors=Purpose(5000, count=MOST_CLASSES),
    copula_common=Purpose(2990, count=2),
    copula_own=Purpose(6000, count=MOST_CLASSES),
    large_counts=Purpose(7000, count=MOST_CLASSES),
    small_totals=Purpose(8000, count=MOST_CLASSES),
    largest_small=Purpose(9000, count=MOST_CLASSES),
    correlated_spreads=Purpose(10_000, count=MOST_CLASSES),
)
