"""Which laws compete for some counts or amounts, and the result of that contest."""

from collections.abc import Sequence

from actsim.errors import InputError, suggest
from actsim.files.claims.observations import Amounts, Counts
from actsim.rating.calibration import Calibration
from actsim.rating.fitting import fit_amounts, fit_counts
from actsim.rating.fitting.frequency_results import frequency_results
from actsim.rating.fitting.severity_results import severity_results


def _chosen(laws: Sequence[str] | None, possible: Sequence[str], default: list[str]) -> list[str]:
    if not laws:
        return default
    for name in laws:
        if name not in possible:
            raise InputError(
                f"law: {name!r} cannot be fitted to these data; {suggest(name, possible)}"
            )
    return list(dict.fromkeys(laws))


def fit_frequency(counts: Counts, laws: Sequence[str] | None, *, rows_assumed: bool) -> Calibration:
    names = _chosen(laws, fit_counts.possible(counts), default=fit_counts.suitable(counts))
    ranking = fit_counts.fit_counts(counts, names, asked_for=bool(laws))
    return frequency_results(ranking, counts, rows_assumed=rows_assumed)


def fit_severity(
    claims: Amounts, laws: Sequence[str] | None, threshold: float | None
) -> Calibration:
    tail = threshold is not None
    sample = claims if threshold is None else fit_amounts.above(claims, threshold)
    names = _chosen(laws, fit_amounts.LAWS, default=fit_amounts.suitable(sample, tail=tail))
    ranking = fit_amounts.fit_amounts(sample, names, tail=tail)
    return severity_results(ranking, claims, sample, threshold)
