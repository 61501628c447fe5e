"""What a term of a treaty can say."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from actsim.core.spec import Spec
from actsim.laws.severity.payout import Payout
from actsim.reinsurance.prices import Price
from actsim.reinsurance.treaties import Treaty, TreatyType

Keys = Mapping[str, Any]  # all that a slip states, as `Slip.plain` gives it


class Term(Spec):
    """An optional term of a treaty. A subclass has one field, which is a key of `[[treaty]]`.

    It overrides `words`, and whichever of the other methods it needs. Simulation, exact figures,
    `burn` and prices all follow from those. Terms apply in the order in which they are defined.
    """

    family: ClassVar[dict[str, type["Term"]]] = {}
    key: ClassVar[str]
    types: ClassVar[tuple[TreatyType, ...]]  # of the treaties that can have it
    is_money: ClassVar[bool] = False  # True if it changes the price alone, and so no path

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if cls.model_fields:
            (cls.key,) = cls.model_fields
            cls.family[cls.key] = cls

    def check(self, slip: Keys) -> None:
        """Raise `BadKey` if the term does not fit the rest of the slip."""

    def needs_premium(self, slip: Keys) -> bool:
        """Whether the term is to be refused where the classes have no premium."""
        return False

    def amend(self, treaty: Treaty) -> Treaty:
        """The treaty with any amounts that the term sets. All terms do this before any reshapes."""
        return treaty

    def of_claim(self, payout: Payout, treaty: Treaty) -> Payout:
        """What 100% of the treaty takes of each claim, if it took `payout` without the term."""
        return payout

    def of_year(self, payout: Payout, treaty: Treaty) -> Payout:
        """What 100% of the treaty pays on the year's total, if it paid `payout` before."""
        return payout

    def priced(self, price: Price) -> Price:
        """The price with any premium, loading or commission that the term sets."""
        return price

    def identity(self) -> dict[str, Any]:
        """The keys of the term that decide the paths."""
        return {} if self.is_money else self.plain()

    @abstractmethod
    def words(self, slip: Keys) -> str:
        """The term in a report: a phrase such as "yearly limit 500", or for money a sentence."""
