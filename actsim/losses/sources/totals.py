"""`total`: one amount a year, with no claims, such as a line's attritional loss."""

from actsim.core.spec import BadKey
from actsim.laws.frequency.base import Frequency
from actsim.laws.severity.base import AnySeverity
from actsim.laws.severity.samplers import ground_up_and_terms
from actsim.losses.counts import ONE_CLAIM
from actsim.losses.draws import CountedYears
from actsim.losses.sources.stated import StatedSource
from actsim.model.words import Section, law_words
from actsim.streams.roles import PORTFOLIO as ROLES


class Totals(StatedSource):
    key = "total"
    has_claims = False
    has_count_law = False

    total: AnySeverity

    def check(self) -> None:
        if not self.is_inverted:
            raise BadKey("total.normal_method", "a yearly amount is drawn by inversion; remove it")

    @classmethod
    def words(cls, section: Section) -> str:
        return f"The year's loss is {law_words(section['total'])}."

    @property
    def contract_frequency(self) -> Frequency:
        """Exactly one claim: in exact figures, the amount stands as the one claim of its year."""
        return ONE_CLAIM

    @property
    def takes_one_uniform(self) -> bool:
        return len(self.total.pieces) == 1

    def incur(self, own: CountedYears) -> None:
        from actsim.laws.severity.kernel import claims_at, claims_of_losses

        draws = own.uniforms(ROLES.claims) if own.joined is None else own.joined.copy()
        if (factors := own.severity_factors()) is None:
            claims_at(own.tables["claims"], draws)
        else:
            ground_up, terms = ground_up_and_terms(own.tables["claims"])
            claims_at(ground_up, draws)
            draws *= factors
            claims_of_losses(terms, draws)
        own.add_totals(draws)
