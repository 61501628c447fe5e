"""Terms that are defined wholly in this file work in runs, exact figures, `burn`, prices and reports."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import actsim
from actsim.core.spec import Amount, BadKey, Positive, Spec
from actsim.laws.severity.payout import Payout
from actsim.model.loading import load_job
from actsim.reinsurance.terms.base import Term
from tests.reinsurance.test_programmes import YEARS
from tests.support import assert_same_tables, layer, poisson, portfolio, reduce, simulate


@pytest.fixture(scope="module", autouse=True)
def terms():
    """They join the family for these tests alone."""
    released = dict(Term.family)

    class Band(Spec):
        low: Amount
        high: Amount

    class Corridor(Term):
        """The cedant keeps the losses between two loss ratios."""

        types = ("quota_share",)
        test_corridor: Band

        def check(self, slip):
            if self.test_corridor.high <= self.test_corridor.low:
                raise BadKey(self.key, "is empty")

        def needs_premium(self, slip):
            return True

        def of_year(self, payout, treaty):
            low, high = (ratio * treaty.subject_premium for ratio in self.test_corridor.plain().values())
            return payout.less([Payout.layer(low, high - low)])

        def words(self, slip):
            return f"corridor from {self.test_corridor.low:.0%} to {self.test_corridor.high:.0%}"

    class Franchise(Term):
        """A claim above the retention is paid from the ground up."""

        types = ("excess_of_loss",)
        test_franchise: bool

        def of_claim(self, payout, treaty):
            return Payout.terms(1, 0, treaty.retention, treaty.retention + treaty.limit)

        def words(self, slip):
            return "franchise"

    class EventLimit(Term):
        types = ("quota_share",)
        test_event_limit: Positive

        def of_claim(self, payout, treaty):
            return payout.then(Payout.layer(0, self.test_event_limit))

        def words(self, slip):
            return f"event limit {self.test_event_limit:g}"

    class Discount(Term):
        types = ("excess_of_loss",)
        is_money = True
        test_discount: Amount

        def priced(self, price):
            return replace(price, premium=price.premium * (1 - self.test_discount))

        def words(self, slip):
            return "It has a discount."

    yield
    Term.family.clear()
    Term.family.update(released)


QUOTA = {"name": "quota", "type": "quota_share", "share": 0.4}
CORRIDOR = QUOTA | {"test_corridor": {"low": 0.7, "high": 0.8}}


def book(*treaties, paths=16_384, **keys):
    laws = {"frequency": poisson(100), "severity": {"law": "exponential", "mean": 7}}
    classes = [{"name": "all", "premium": 1000, **laws, **keys}]
    return portfolio(paths, treaties, store={"chunk": 4096}, **{"class": classes})


def recovery_of(gross):
    return 0.4 * (gross - np.clip(gross - 700, 0, 100))


def mean_recovery():
    """Given n claims, the year's loss is gamma."""
    counts = np.arange(1, 300)
    kept, _ = integrate.quad(lambda x: stats.poisson.pmf(counts, 100) @ stats.gamma.sf(x, counts, scale=7), 700, 800)
    return 0.4 * (700 - kept)


def test_a_corridor_has_exact_figures_and_prices():
    found = actsim.exact(book(CORRIDOR | {"commission": 0.25}))
    price = found.table("prices").iloc[0]
    assert price["pure_premium"] == pytest.approx(mean_recovery(), rel=1e-6)
    assert [price["premium"], price["cost"]] == pytest.approx([400, 300 - mean_recovery()], rel=1e-5)
    quantiles = found.table("quantiles").set_index("view")["value"]
    assert quantiles["ceded"].tolist() == pytest.approx(recovery_of(quantiles["gross"].to_numpy()))
    loaded = actsim.exact(book(CORRIDOR | {"loading": {"mean": 0.1}})).table("prices")
    assert loaded["premium"][0] == pytest.approx(1.1 * mean_recovery(), rel=1e-6)


@pytest.mark.slow
def test_a_corridor_runs_resumes_pairs_and_reports(run, client, tmp_path):
    first = run(book(CORRIDOR, paths=8192))
    found = actsim.run(first, paths=16_384, client=client)
    assert (found.work["reused"], found.work["simulated"]) == (2, 2)
    assert_same_tables(found, run(book(CORRIDOR)))
    gross = found.paths["gross"].values
    assert found.paths["recovery"].values[:, 0] == pytest.approx(recovery_of(gross))
    row = found.table("treaties").iloc[0]
    assert abs(row["mean"] - mean_recovery()) < 4 * row["mean_se"]

    change = actsim.compare(run(book(QUOTA)), found, client=client).table("treaties").set_index("figure").loc["mean"]
    kept = recovery_of(gross) - 0.4 * gross
    assert [change["difference"], change["se"]] == pytest.approx([kept.mean(), stats.sem(kept)], rel=1e-3)
    assert "corridor from 70% to 80%" in actsim.report(found, tmp_path / "corridor.html").read_text()


def test_a_corridor_is_burnt():
    totals = np.array([600.0, 750, 900])
    claims = pd.DataFrame(
        {"year": [2021, 2021, 2022, 2022, 2023, 2023], "amount": np.outer(totals, [0.3, 0.7]).ravel()}
    )
    assert actsim.burn(claims, book(CORRIDOR)).table("years")["quota"].tolist() == pytest.approx(recovery_of(totals))


def test_a_premium_decides_the_paths_only_through_a_term():
    def identities(treaty):
        return [load_job(book(treaty, premium=premium)).identity() for premium in (1000, 1100)]

    assert identities(QUOTA)[0] == identities(QUOTA)[1]
    assert identities(CORRIDOR)[0] != identities(CORRIDOR)[1]


@pytest.mark.parametrize(
    ("job", "key"),
    [
        (book(CORRIDOR, premium=None), "test_corridor"),
        (book(QUOTA | {"test_corridor": {"low": 0.8, "high": 0.7}}), "test_corridor"),
        (book(QUOTA | {"test_corridor": {"low": -1, "high": 0.7}}), "test_corridor.low"),
        (book(QUOTA | {"test_franchise": True}), "test_franchise"),
        (book(QUOTA | {"terms": []}), "terms"),
        (
            book(
                QUOTA | {"test_event_limit": 5}, frequency=None, severity=None, total={"law": "exponential", "mean": 1}
            ),
            "'all'",
        ),
    ],
)
def test_a_term_that_does_not_fit_is_refused_by_name(job, key):
    with pytest.raises(actsim.InputError, match=rf"treaty\[0\]: in 'quota', {key}"):
        load_job(job)


def test_terms_on_each_claim_equal_a_plain_loop():
    treaties = [QUOTA | {"test_event_limit": 6}, layer("franchise", 2, 3, test_franchise=True, aggregate_deductible=1)]
    expected = []
    for claims in YEARS:
        ceded = [0.4 * min(amount, 6) for _, amount in claims]
        left = [amount - part for (_, amount), part in zip(claims, ceded, strict=True)]
        expected.append([sum(ceded), max(sum(min(each, 5) for each in left if each > 2) - 1, 0)])
    assert pytest.approx(np.array(expected), abs=1e-11) == simulate(portfolio(len(YEARS), treaties))["recovery"].T


def test_a_franchise_has_its_exact_mean():
    lomax = stats.lomax(2.5, scale=60)
    mean = 4 * (50 * lomax.sf(50) + integrate.quad(lomax.sf, 50, 150)[0])
    laws = {"frequency": poisson(4), "severity": {"law": "lomax", "shape": 2.5, "scale": 60}}
    found = reduce(book(layer("x", 50, 100, test_franchise=True, premium=100, test_discount=0.1), **laws))
    row = found.table("treaties").iloc[0]
    assert row["mean_exact"] == pytest.approx(mean, rel=1e-6)
    assert abs(row["mean"] - mean) < 4 * row["mean_se"]
    assert found.table("prices")["premium"][0] == pytest.approx(90)
