"""Prices and results at their edges: whole amounts, ties, and terms that leave a price misleading."""

import pytest
from scipy import stats

import actsim
from actsim.model.loading import load_job
from tests.support import DATA, reduce

CASES = DATA / "cases"


@pytest.mark.parametrize(("classes", "premium"), [(None, 0.05 * 1000), (["large"], 0.05 * 100)])
def test_a_rate_is_on_the_premium_of_yearly_amounts_too(classes, premium):
    found = actsim.exact(CASES / "rate-skips-total.toml", set={"treaty.x.classes": classes} if classes else {})
    assert found.table("prices")["premium"].tolist() == [premium]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"treaty.q.share": 0.1, "treaty.r.share": 0.7},
        {"class.a.severity.values": [0.1], "class.a.premium": 0.8, "class.a.expenses": 0.3},
        {"class.a.severity.values": [0.7], "class.a.premium": 3.5, "treaty": []},
    ],
    ids=str,
)
def test_a_year_that_breaks_even_is_no_loss(settings):
    """Five claims use up the income, and quota shares at cost cannot change the result's sign."""
    if "class.a.expenses" in settings:  # The treaties would else take a share of the premium that pays expenses.
        settings = settings | {"treaty.q.commission": 0.375, "treaty.r.commission": 0.375}
    found = reduce(load_job(CASES / "break-even.toml", settings).plain())
    result, truth = found.table("result"), stats.poisson.sf(5, 3)
    assert result["loss_chance_exact"].tolist() == pytest.approx([truth] * len(result))
    assert result["loss_chance"].nunique() == 1
    assert abs(result["loss_chance"][0] - truth) < 4 * result["loss_chance_se"][0]
    assert found.warnings == []


def test_whole_years_of_claims_do_not_pass_their_own_mean():
    """The mean is three claims in every view."""
    chances = actsim.exact(CASES / "break-even.toml").table("stop_loss").query("rho in (0, 1)")["probability"]
    assert chances.tolist() == pytest.approx(3 * [stats.poisson.sf(3, 3), stats.poisson.sf(6, 3)])
