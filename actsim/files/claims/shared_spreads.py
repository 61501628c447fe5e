"""Whether the classes that one occurrence hits share the correlated part of their sds."""

from collections.abc import Sequence

import numpy as np

from actsim.core.arrays import Array
from actsim.errors import InputError
from actsim.files.claims.catalogue_columns import Member
from actsim.files.claims.event_spreads import BetaLosses


def spread_arrays(
    spreads: Sequence[BetaLosses | None], members: Sequence[Member]
) -> list[dict[str, Array]]:
    """Each class's scales, a and b over the catalogue's occurrences; or nothing, if it has no sd.

    A class that is `correlated` has its correlated shares too. One class can say so for all.
    """
    is_asked = any(member.correlated for member in members)
    found: list[dict[str, Array]] = []
    sharing = []
    for spread, member in zip(spreads, members, strict=True):
        is_correlated = is_asked and member.correlated is not False
        roles = member.account.roles
        if is_correlated and "sd" in roles:
            raise InputError(
                f"{member.key}.correlated: {member.account.name} has its sd in one column. If all "
                f'of it is correlated, give sd_correlated = "{roles["sd"][0]}" and '
                'sd_independent = "none" in place of sd; if none is, give correlated = false'
            )
        arrays = {"scales": spread.scales, "a": spread.a, "b": spread.b} if spread else {}
        if spread and "sd_correlated" in roles and spread.correlated_shares.any():
            if is_correlated:
                arrays["correlated_shares"] = spread.correlated_shares
            if is_correlated or member.correlated is None:
                sharing.append(spread.correlated_shares > 0)
        found.append(arrays)

    could_share = bool(np.any(np.sum(sharing, axis=0) > 1))
    if is_asked and not could_share:
        next(member for member in members if member.correlated).account.warn(
            "nothing_correlated",
            "correlated = true ties no classes together, as no occurrence has a correlated sd in "
            "two of them. Classes with different files need one `catalogue` name.",
        )
    elif could_share and not is_asked:
        _first_with("sd_correlated", members).account.warn(
            "independent_spreads",
            "the classes that an occurrence hits draw their losses independently, although they "
            "have a correlated sd, so the tail of their sum is too light. Give correlated = true "
            "to share that part, or correlated = false to keep them independent.",
        )
    elif _have_whole_sds(spreads, members):
        _first_with("sd", members).account.note(
            "independent_spreads",
            "the classes that an occurrence hits draw their losses independently; to tie them, "
            "name the sd as sd_correlated, and give correlated = true.",
        )
    return found


def _first_with(role: str, members: Sequence[Member]) -> Member:
    return next(member for member in members if role in member.account.roles)


def _have_whole_sds(spreads: Sequence[BetaLosses | None], members: Sequence[Member]) -> bool:
    """Whether an occurrence has a spread in several classes whose tables do not part it."""
    have_spread = [
        spread.a > 0
        for spread, member in zip(spreads, members, strict=True)
        if spread and "sd" in member.account.roles and member.correlated is None
    ]
    return bool(np.any(np.sum(have_spread, axis=0) > 1))
