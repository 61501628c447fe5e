"""Prices and results at their edges: whole amounts, ties, and terms that leave a price misleading."""

import pytest

import actsim
from tests.support import DATA

CASES = DATA / "cases"


@pytest.mark.parametrize(("classes", "premium"), [(None, 0.05 * 1000), (["large"], 0.05 * 100)])
def test_a_rate_is_on_the_premium_of_yearly_amounts_too(classes, premium):
    found = actsim.exact(CASES / "rate-skips-total.toml", set={"treaty.x.classes": classes} if classes else {})
    assert found.table("prices")["premium"].tolist() == [premium]
