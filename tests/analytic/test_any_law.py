"""Whatever the laws and their sizes, `exact` gives figures that hold together, or a refusal. Never a traceback."""

import numpy as np
import pytest

import actsim
from actsim.laws.frequency.base import Frequency
from actsim.laws.severity.base import Severity
from tests.support import bonus_malus, codes, contracts, poisson, reduce


class Dice:
    """Seeded parameters over many orders of magnitude."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def size(self, least, most):
        return float(10 ** self.rng.uniform(least, most))

    def pick(self, choices):
        return list(choices)[self.rng.integers(len(choices))]

    def frequency(self, name=None, most=6):
        name, mean = name or self.pick(Frequency.family), self.size(-8, most)
        if name == "mixture":
            return {
                "law": name,
                "weights": [1, self.size(-6, 0)],
                "components": [self.frequency("poisson", 3), self.frequency("geometric", 2)],
            }
        if name == "table":
            return {"law": name, "weights": [self.pick([0, 1, self.size(-9, 9)]) for _ in range(6)]}
        keys = {
            "negative_binomial": {"mean": mean, "shape": self.size(-3, 8)},
            "binomial": {"trials": int(self.size(0, most)), "p": self.pick([1, 0, self.size(-9, 0), self.size(-1, 0)])},
        }.get(name, {"mean": mean})
        return {"law": name, **keys, **self.pick([{}, {}, {}, {"zero_truncated": True}, {"zero_probability": 0.9}])}

    def loss(self, name, scale):
        shape = self.size(-2.5, 3)
        values = [scale * self.size(-3, 3) for _ in range(self.pick([1, 3, 40]))]
        if name in ("mixture", "spliced"):
            body, tail = (self.loss(self.pick(["gamma", "lomax", "discrete", "lognormal"]), scale) for _ in range(2))
            if name == "mixture":
                return {"law": name, "weights": [1, self.size(-9, 0)], "components": [body, tail]}
            return {"law": name, "threshold": scale, "tail_probability": self.size(-6, 0), "body": body, "tail": tail}
        keys = {
            "exponential": {"mean": scale},
            "erlang": {"shape": int(self.size(0, 4)), "scale": scale},
            "lognormal": {"mu": float(np.log(scale)), "sigma": self.size(-4, 1)},
            "pareto": {"shape": shape, "minimum": scale},
            "generalised_pareto": {"shape": self.pick([-1, 1]) * self.size(-6, 1), "scale": scale},
            "burr": {"shape1": shape, "shape2": self.size(-1, 2), "scale": scale},
            "inverse_gaussian": {"mean": scale, "shape": scale * shape},
            "beta": {"a": shape, "b": self.size(-2, 3), "scale": scale},
            "mbbefd": {"c": self.size(-2, 1) if name == "mbbefd" else 0, "scale": scale},
            "discrete": {"values": values},
            "observed": {"values": [round(value, 2) for value in values]},
            "scipy": {"name": self.pick(["nakagami", "chi"]), "parameters": {"scale": scale}},
        }.get(name, {"shape": shape, "scale": scale})
        if name == "scipy":
            keys["parameters"]["nu" if keys["name"] == "nakagami" else "df"] = self.size(-1, 2)
        return {"law": name, **keys}

    def severity(self, name, scale):
        terms = {key: scale * self.size(-4, 4) for key in ("limit", "deductible", "franchise", "truncation")}
        return self.loss(name, scale) | {key: value for key, value in terms.items() if self.rng.random() < 0.15}

    def job(self, severity):
        scale, tables = self.size(-12, 14), {"levels": [self.pick([1e-6, 0.5, 0.995, 1 - 1e-9])], "rho": [0.3]}
        laws = {"frequency": self.frequency(), "severity": self.severity(severity, scale)}
        kind = self.pick(["contracts", "contracts", "portfolio", "shocked"])
        if kind == "contracts":
            return {"kind": kind, **laws, "tables": tables | {"sizes": [self.pick([1, 100])]}}
        if kind == "shocked":
            laws["frequency"] = self.frequency(self.pick(["poisson", "negative_binomial"]))
        layer = {"name": "x", "retention": scale * self.size(-3, 3), "limit": scale * self.size(-3, 3)}
        layer |= self.pick([{"type": "stop_loss"}, {"type": "excess_of_loss", "reinstatements": [1]}])
        shock = {"shape": self.size(-1, 6)} if kind == "shocked" else None
        return {
            "kind": "portfolio",
            "class": [{"name": "a", **laws}],
            "treaty": [layer],
            "shock": shock,
            "tables": tables,
        }

    def scale(self):
        scale = {"premiums": list(range(1, self.pick([3, 30]))), "entry": 1, "down": 1, "up": self.pick([1, 4, "top"])}
        levels = self.pick([None, {"law": "gamma", "shape": self.size(-2, 6)}])
        frequency = self.frequency("poisson" if levels else None, most=4)
        return {"kind": "bonus-malus", "years": 3, "scale": scale, "frequency": frequency, "heterogeneity": levels}


def holds_together(job):
    """False if the job is refused."""
    try:
        found = actsim.exact(job)
    except actsim.InputError:
        return False
    if job["kind"] == "bonus-malus":
        assert found.table("stationary")["share"].sum() == pytest.approx(1), job
        return True
    quantiles, stop_loss = found.table("quantiles"), found.table("stop_loss")
    assert not (quantiles["value"] < 0).any(), job
    assert not (quantiles["tvar"] < quantiles["value"] * (1 - 1e-9)).any(), job
    assert not ((stop_loss["probability"] > 1 / 1.3 + 1e-6) | (stop_loss["rate"] > 1 + 1e-4)).any(), job  # Markov
    if quantiles["value"].isna().any():
        assert found.notes, job
    return True


@pytest.mark.slow
@pytest.mark.parametrize("severity", sorted(set(Severity.family) - {"rayleigh"}))
def test_any_loss(severity):
    seed = sum(severity.encode())
    assert sum(holds_together(Dice([seed, trial]).job(severity)) for trial in range(6)) > 0


def test_any_scale():
    assert sum(holds_together(Dice(trial).scale()) for trial in range(12)) > 6


def test_a_calculation_that_fails_leaves_a_run_its_figures(monkeypatch):
    monkeypatch.setattr("actsim.analytic.grids.refinement.by_fft", lambda *arguments: 1 / 0)
    found = reduce(contracts())
    assert found.table("quantiles")["value"].notna().all()
    assert found.table("stop_loss")["exact"].isna().all()
    assert "unsettled" in codes(found.notes)


def test_a_scale_ends_in_its_one_closed_set_however_unlikely_the_way():
    """The way out of classes 1 and 0 takes two claims in a row, each of chance 1e-200."""
    scale = {"premiums": [1, 2, 3], "entry": 1, "transitions": [[1, 2], [1, 0], [2, 2]]}
    found = reduce(bonus_malus(100, scale=scale, frequency=poisson(1e-200)))
    assert found.table("stationary")["share"].tolist() == [0, 1, 0]
    assert found.table("stationary")["exact"].tolist() == [0, 0, 1]
