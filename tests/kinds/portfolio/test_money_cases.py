"""Prices and results at their edges: whole amounts, ties, and terms that leave a price misleading."""

import numpy as np
import openpyxl
import pytest
from scipy import stats

import actsim
from actsim.analytic.aggregate import USABLE
from actsim.cli.output import Output
from actsim.model.loading import load_job
from tests.support import DATA, codes, reduce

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
    found = reduce(load_job(CASES / "break-even.toml", settings))
    result, truth = found.table("result"), stats.poisson.sf(5, 3)
    assert result["loss_chance_exact"].tolist() == pytest.approx([truth] * len(result))
    assert result["loss_chance"].nunique() == 1
    assert abs(result["loss_chance"][0] - truth) < 4 * result["loss_chance_se"][0]
    assert found.warnings == []


def test_whole_years_of_claims_do_not_pass_their_own_mean():
    """The mean is three claims in every view."""
    chances = actsim.exact(CASES / "break-even.toml").table("stop_loss").query("rho in (0, 1)")["probability"]
    assert chances.tolist() == pytest.approx(3 * [stats.poisson.sf(3, 3), stats.poisson.sf(6, 3)])


def needed_capitals(years, interest, premium):
    """For every run of years with up to 25 claims of 100: its chance, and what it needs by each year."""
    counts = np.indices((26,) * years).reshape(years, -1)
    discounts = (1 + interest) ** -np.arange(1.0, years + 1)[:, None]
    deficits = np.cumsum((100 * counts - premium * (1 + interest)) * discounts, axis=0)
    return stats.poisson.pmf(counts, 3).prod(axis=0), np.maximum.accumulate(deficits).clip(0).round(9)


@pytest.mark.parametrize(("years", "interest", "premium"), [(2, 0.1, 437.3), (3, 0.03, 350), (3, 0, 400)])
def test_ruin_with_whole_claims_is_that_of_an_enumeration(years, interest, premium):
    settings = {"tables.ruin.years": years, "tables.ruin.interest": interest, "class.a.premium": premium}
    found = actsim.exact(CASES / "ruin-capital.toml", set=settings)
    chances, needed = needed_capitals(years, interest, premium)
    assert found.table("ruin")["probability"].tolist() == pytest.approx((needed > 100) @ chances, rel=1e-9)
    capitals = np.quantile(needed[-1], [0.995, 0.95], weights=chances, method="inverted_cdf")
    assert found.table("ruin_capital")["capital"].tolist() == pytest.approx(capitals, rel=1e-9)
    assert found.notes == []


def test_ruin_that_the_grid_blurs_says_how_far():
    """One claim in a million is not of 100, so the years cannot be listed."""
    amounts = [{"law": "discrete", "values": [100]}, {"law": "exponential", "mean": 100}]
    severity = {"law": "mixture", "weights": [1e6, 1], "components": amounts}
    found = actsim.exact(CASES / "ruin-capital.toml", set={"class.a.severity": severity})
    chances, needed = needed_capitals(2, 0.1, 437.3)
    capitals = np.quantile(needed[-1], [0.995, 0.95], weights=chances, method="inverted_cdf")
    given = found.table("ruin_capital")["capital"].to_numpy()
    assert not (np.abs(given / capitals - 1) > USABLE).any()
    assert np.isnan(found.table("ruin")["probability"][1])
    assert "unsettled_ruin" in codes(found.notes)
    assert np.isnan(given).all() or "coarse_grid" in codes(found.notes)


def test_ruin_over_a_century_with_interest():
    """A surplus that lasts 30 years at 10% has grown past all danger, so later years add nothing."""
    settings = {"class.a.severity": {"law": "exponential", "mean": 100}, "tables.ruin.chance": 0.05}
    exact = actsim.exact(CASES / "ruin-capital.toml", set=settings | {"tables.ruin.years": 100})
    generator, lives = np.random.default_rng(1), 100_000
    losses = generator.gamma(generator.poisson(3, (30, lives)), 100)
    needed = np.cumsum((losses - 437.3 * 1.1) / 1.1 ** np.arange(1, 31)[:, None], axis=0).max(axis=0)
    points = {100: exact.table("ruin")["probability"][99], exact.table("ruin_capital")["capital"][0]: 0.05}
    for capital, chance in points.items():
        assert abs(np.mean(needed > capital) - chance) < 4 * (chance * (1 - chance) / lives) ** 0.5


def calculated_and_simulated(case, settings):
    return [actsim.exact(CASES / case, set=settings), reduce(load_job(CASES / case, settings | {"paths": 5000}))]


@pytest.mark.parametrize(
    ("settings", "is_a_loss"),
    [
        ({"treaty.L2.commission": 0.25, "treaty.L2.profit_commission": 0.2}, True),
        ({"treaty.L2.loading": None, "treaty.L2.premium": 30}, True),
        ({"treaty.L2.commission": 0.1}, False),
    ],
    ids=str,
)
def test_a_reinsurer_that_expects_a_loss_is_warned_of(settings, is_a_loss):
    for found in calculated_and_simulated("loaded-layer.toml", settings):
        assert (found.table("prices")["cost"][0] < 0) == is_a_loss
        assert ("reinsurer_loses" in codes(found.warnings)) == is_a_loss


@pytest.mark.parametrize(("level", "is_idle"), [(0.995, True), (0.99995, False)])
def test_a_cost_of_capital_that_adds_nothing_is_warned_of(level, is_idle):
    """The layer is reached once in 10,000 years."""
    for found in calculated_and_simulated(
        "remote.toml", {"treaty.top.loading": {"cost_of_capital": 0.1, "level": level}}
    ):
        assert ("no_loading" in codes(found.warnings)) == is_idle


def test_the_two_columns_named_premium_are_shown_under_headings_that_differ(tmp_path, capsys):
    found = actsim.exact(CASES / "qs.toml")
    assert [found.table(name)["premium"].item() for name in ("treaties", "prices")] == pytest.approx([17.5, 25])
    Output(everything=True).print(found)
    assert capsys.readouterr().out.count("pure initial") == 1
    book = openpyxl.load_workbook(*actsim.export(found, tmp_path / "qs.xlsx"))
    shown = [cell.number_format for name in ("treaties", "prices") for cell in book[name][1] if cell.value == "premium"]
    assert shown == ['"pure initial "@', '"initial "@']
