from dataclasses import replace

import pytest

from actsim.streams.layout import ROLES
from actsim.streams.roles import BONUS_MALUS, CONTRACTS, PORTFOLIO, Purpose


def roles_of(table):
    return {name: list(purpose.roles) for name, purpose in vars(table).items()}


def test_the_released_roles_stay_where_they_are():
    released = [
        (CONTRACTS, {"counts": [0, 1], "claims": [2]}),
        (BONUS_MALUS, {"counts": [0, 1], "risk_level": [2], "first_class": [3]}),
        (PORTFOLIO, {"shock": [0], "order": [1]}),
        (PORTFOLIO, {"counts": list(range(2, 2001, 2)), "claims": list(range(3, 2002, 2))}),
        (PORTFOLIO, {"correlated_spreads": list(range(10_000, 11_000))}),
    ]
    for table, roles in released:
        assert roles.items() <= roles_of(table).items()


def test_two_purposes_cannot_share_a_role():
    with pytest.raises(ValueError, match="counts and claims both take role 1"):
        replace(CONTRACTS, claims=Purpose(1))
    with pytest.raises(ValueError, match="shock and claims both take role 2001"):
        replace(PORTFOLIO, shock=Purpose(2001))


def test_no_role_reaches_the_next_block():
    assert replace(CONTRACTS, claims=Purpose(ROLES - 1)).claims.roles[-1] == 20_010
    with pytest.raises(ValueError, match="claims reaches role 20011"):
        replace(CONTRACTS, claims=Purpose(ROLES - 4, count=3, step=2))


@pytest.mark.parametrize("wrong", [{"first": -1}, {"count": 0}, {"step": 0}, {"step": -1}])
def test_a_purpose_has_roles_and_none_in_the_block_before(wrong):
    with pytest.raises(ValueError, match="must start at 0 or later"):
        replace(Purpose(5), **wrong)
