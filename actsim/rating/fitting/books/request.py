"""What a user asked of the fit of a whole book."""

from dataclasses import dataclass

from actsim.errors import InputError
from actsim.files.claims.listings import ListingOptions
from actsim.rating.fitting import fit_counts


@dataclass(frozen=True)
class Request:
    """The arguments of `fit` for a whole job."""

    listing: ListingOptions
    by: list[str]
    laws: list[str]
    claims: str | None = None
    policies: str | None = None
    rows: str | None = None
    amount: str | None = None
    count: str | None = None
    truncation: float | str | None = None
    limit: float | str | None = None
    censored: str | None = None
    threshold: float | None = None

    @property
    def frequency_laws(self) -> list[str]:
        asked = [law for law in self.laws if law in fit_counts.LAWS]
        if others := [law for law in asked if law not in fit_counts.OF_YEARS]:
            raise InputError(f"law: a job takes poisson or negative_binomial, not {others[0]}")
        return asked or list(fit_counts.OF_YEARS)

    @property
    def severity_laws(self) -> list[str]:
        return [law for law in self.laws if law not in fit_counts.LAWS]

    def refuse(self, *options: str, reason: str) -> None:
        for option in options:
            if getattr(self, option) is not None:
                raise InputError(f"{option}: {reason}; leave it out")
