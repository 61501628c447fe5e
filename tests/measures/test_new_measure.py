"""A measure that is defined wholly in this file runs, resumes, pairs, sweeps, stops and reports."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats

import actsim
from actsim.core.schemas import Column, Sampling, TableSchema
from actsim.core.spec import Positive
from actsim.measures.losses import MEASURES, Measure
from actsim.model.values import Stored
from tests.support import EXPONENTIAL, assert_same_tables, contracts, layer, poisson, portfolio


def decay(loss, amount):
    return np.exp(-loss / amount)


@pytest.fixture(scope="module", autouse=True)
def measure():
    class Beyond(Measure):
        """E (S - d | S > d), from measures that there are; and E exp(-S / d), from its own yearly values."""

        table = TableSchema(
            "beyond",
            "The mean excess over each amount.",
            keys=("amount",),
            estimates=(
                Column("excess", "excess_se", "excess_exact", sampling=Sampling.MEAN),
                Column("transform", "transform_se"),
            ),
        )
        amounts: list[Positive]

        def rows(self, loss):
            for amount in self.amounts:
                yield {
                    "amount": amount,
                    "excess": loss.stop_loss(amount) / loss.chance(amount),
                    "transform": loss.through(decay, amount, power=0).mean(),
                }

    yield
    del MEASURES["beyond"]


def book(paths=16_384, mean=1, **store):
    classes = [{"name": "all", "frequency": poisson(3), "severity": EXPONENTIAL | {"mean": mean}}]
    tables = {"beyond": {"amounts": [2, 5]}}
    return portfolio(paths, [layer("x", 2, 3)], tables=tables, store={"chunk": 4096, **store}, **{"class": classes})


def exact_excess(amount):
    """Given n claims, the year's loss is gamma."""
    counts = np.arange(1, 60)

    def survival(x):
        return stats.poisson.pmf(counts, 3) @ stats.gamma.sf(x, counts)

    return integrate.quad(survival, amount, np.inf)[0] / survival(amount)


def influence(losses, amount):
    is_beyond = losses > amount
    return is_beyond * (losses - losses[is_beyond].mean()) / is_beyond.mean()


def test_it_has_its_value_error_and_exact_twin(run):
    found = run(book())
    rows = found.table("beyond").set_index(["view", "amount"])
    for view in ("gross", "net"):
        losses, row = found.paths[view].values, rows.loc[view, 5]
        assert row["excess"] == pytest.approx(losses[losses > 5].mean() - 5)
        assert row["excess_se"] == pytest.approx(stats.sem(influence(losses, 5)), rel=1e-3)
        assert [row["transform"], row["transform_se"]] == pytest.approx(
            [decay(losses, 5).mean(), stats.sem(decay(losses, 5))]
        )
    assert rows.loc["gross", "excess_exact"].tolist() == pytest.approx([exact_excess(2), exact_excess(5)], rel=1e-5)
    assert actsim.exact(book()).table("beyond")["excess"][1] == pytest.approx(exact_excess(5), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("keep_paths", [True, False])
def test_it_resumes_pairs_and_reports(run, client, tmp_path, keep_paths):
    a = actsim.run(run(book(8192, keep_paths=keep_paths)), paths=16_384, client=client)
    assert_same_tables(a, run(book(keep_paths=keep_paths)))
    b = run(book(mean=1.1))
    change = actsim.compare(a, b, client=client).table("beyond").set_index(["view", "amount", "figure"])
    losses = b.paths["gross"].values
    paired = stats.sem(influence(losses, 5) - influence(losses / 1.1, 5))
    assert change.loc[("gross", 5, "excess"), "se"] == pytest.approx(paired, rel=1e-3)
    assert "The mean excess over each amount." in actsim.report(a, tmp_path / "a.html").read_text()


@pytest.mark.slow
def test_it_sweeps_and_runs_to_a_precision(run, client, tmp_path):
    figure = "beyond.excess,view=gross,amount=5.0"
    vary = {"class.all.severity.mean": [1, 1.1]}
    options = actsim.sweep(book(), vary, tmp_path / "sweep", figures=[figure], client=client).table("options")
    change = actsim.compare(*(tmp_path / "sweep" / name for name in options["store"]), client=client).table("beyond")
    row = change.set_index(["view", "amount", "figure"]).loc["gross", 5, "excess"]
    assert options.loc[1, [f"{figure}_change", f"{figure}_change_se"]].tolist() == pytest.approx(
        [row["difference"], row["se"]]
    )

    stopped = run(book(10**6), precision=0.04, figures=[figure])
    row = stopped.table("beyond").iloc[1]
    assert stopped.inputs["paths"] < 10**5
    assert 1.96 * row["excess_se"] < 0.04 * row["excess"]


def test_it_serves_sums_of_contracts(run):
    found = run(contracts(9000, tables={"sizes": [1, 9], "beyond": {"amounts": [5]}}))
    sums = found.paths["loss"].values.reshape(-1, 9).sum(axis=1)
    row = found.table("beyond").set_index("k").loc[9]
    assert row["excess"] == pytest.approx(sums[sums > 5].mean() - 5)
    assert row["excess_se"] == pytest.approx(stats.sem(influence(sums, 5)), rel=2e-3)


def test_its_keys_are_checked():
    with pytest.raises(actsim.InputError, match=r"tables.beyond.*amounts"):
        actsim.exact(book() | {"tables": {"beyond": {"amounts": [-1]}}})


def test_formulas_that_differ_never_share_a_name():
    class Cap:
        def pay(self, loss):
            return np.minimum(loss, self.amount)

    @dataclass
    class StatedCap(Cap):
        amount: float

    gross = Stored("gross")
    assert gross.through(StatedCap(10).pay) == gross.through(StatedCap(10).pay) != gross.through(StatedCap(50).pay)
    with_defaults = []
    for cap in (10, 50):

        def pay(loss, cap=cap):
            return np.minimum(loss, cap)

        with_defaults.append(gross.through(pay))
    assert with_defaults[0] != with_defaults[1]
    caps = np.zeros((2, 2001))
    caps[1, 1000] = 1e-20
    assert gross.through(StatedCap(caps[0]).pay) != gross.through(StatedCap(caps[1]).pay)
    for formula in (Cap().pay, lambda loss: loss):
        with pytest.raises(TypeError, match="plain function"):
            gross.through(formula)
