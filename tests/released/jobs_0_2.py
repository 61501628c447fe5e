"""Small jobs that between them use every source of loss, joining, price and key that release 0.2.0 added."""

from pathlib import Path

from tests.released import jobs_0_1
from tests.released.jobs_0_1 import CLASSES, EXPONENTIAL, GAMMA, LAYER, LOGNORMAL, POISSON, QUOTA, SCALE, STOP, job

INPUTS = Path(__file__).parent / "inputs"
KEPT = {"keep_paths": True, "chunk": 1000, "compression": "zstd"}


def table(name, **keys):
    return {"file": str(INPUTS / name), **keys}


def book(classes, *treaties, **keys):
    tables = {"levels": [0.9], "rho": [0.1], "allocation_level": 0.95} | keys.pop("tables", {})
    return job("portfolio", **{"class": classes, "treaty": list(treaties), "tables": tables}) | keys


def priced(*treaties, tables=(), **keys):
    classes = [CLASSES[0] | {"premium": 12, "expenses": 2}, CLASSES[1] | {"premium": 3.5, "expenses": 0.5}]
    return book(classes, *treaties, tables={"capital_level": 0.98, **dict(tables)}, **keys)


def scale(**keys):
    """A key that is given as None is left out."""
    return {key: value for key, value in jobs_0_1.scale(**keys).items() if value is not None}


MOTOR, FIRE = CLASSES
HOME = {"name": "home", "total": GAMMA}
STORM = {"name": "storm", "events": table("events.csv")}
QUAKE = {"name": "quake", "years": table("years.csv", count=15, loss="home")}
PROPERTY = {"name": "property", "risks": table("profile.csv", loss_ratio=0.6, curve=3)}
MASS = {"name": "mass", "frequency": {"law": "poisson", "mean": 400}, "severity": LOGNORMAL, "detail_above": "auto"}
UNCERTAIN = {"uncertainty": {"frequency_cv": 0.2, "severity_cv": 0.1}}
CAT = {"name": "cat", "type": "excess_of_loss", "basis": "event", "retention": 10, "limit": 30}
SURPLUS = {"name": "surplus", "type": "surplus", "retention": 20, "lines": 4, "classes": ["property"]}
FRENCH = {
    "coefficient": {"bonus": 0.9, "malus": 1.25, "lowest": 0.7, "highest": 1.5, "entry": 1, "decimals": 2},
    "reset": {"claim_free_years": 2, "premium": 1.0},
    "protection": {"years": 2},
}
SEGMENTS = [
    {"name": "town", "share": 0.6, "frequency": {"law": "poisson", "mean": 0.4}},
    {"name": "country", "share": 0.4, "frequency": {"law": "poisson", "mean": 0.15}},
]
COPULAS = {
    "gaussian": {"copula": "gaussian", "correlation": 0.5},
    "t": {"copula": "t", "degrees": 4, "kendall": 0.4},
    "clayton": {"copula": "clayton", "parameter": 1.2},
    "survival clayton": {"copula": "clayton", "kendall": 0.3, "survival": True},
    "gumbel": {"copula": "gumbel", "kendall": 0.3},
    "frank": {"copula": "frank", "kendall": 0.3},
}
LOADINGS = {
    "mean": {"mean": 0.25},
    "sd": {"sd": 0.1},
    "wang": {"wang": 0.25},
    "hazard_power": {"hazard_power": 0.8},
    "cost_of_capital": {"cost_of_capital": 0.1, "level": 0.95},
}
EARLIER = ("poisson", "contract tables", "contracts on astin1965", "scale on pcg64dxsm", "tower", "programme", "shock")

JOBS = {
    # Jobs of the first release, whose stores gained tables.
    **{name: jobs_0_1.JOBS[name] for name in EARLIER},
    "labels": jobs_0_1.contracts(title="Fleet", currency="EUR", origin="Made up", store=KEPT),
    "mbbefd": jobs_0_1.contracts(severity={"law": "mbbefd", "c": 3, "scale": 50}),
    "mbbefd by b and g": jobs_0_1.contracts(severity={"law": "mbbefd", "b": 0.1, "g": 10}),
    "truncation": jobs_0_1.contracts(severity=LOGNORMAL | {"truncation": 1.5}),
    # Money
    "premiums": priced(),
    "capital with no money": book(CLASSES, LAYER, tables={"capital_level": 0.98}),
    "stated prices": priced(
        LAYER | {"premium": 1.5, "reinstatements": [1, 0.5]},
        LAYER | {"name": "second", "retention": 5, "rate_on_line": 0.2},
        STOP | {"rate": 0.02},
    ),
    **{
        f"loading by {name}": priced(LAYER | {"loading": loading, "reinstatements": [1]})
        for name, loading in LOADINGS.items()
    },
    "commissions": priced(
        QUOTA | {"commission": [[0.5, 0.35], [0.8, 0.2]], "profit_commission": {"share": 0.2, "margin": 0.05}},
        LAYER | {"premium": 1, "commission": 0.1, "profit_commission": 0.1},
    ),
    "loss ratios": priced(
        QUOTA, {"name": "stop", "type": "stop_loss", "retention_loss_ratio": 0.8, "limit_loss_ratio": 0.4}
    ),
    "named tower": priced(
        LAYER | {"tower": "motor", "classes": ["motor"], "premium": 1},
        QUOTA | {"classes": ["fire"]},
        LAYER | {"name": "top", "retention": 5, "tower": "motor", "classes": ["motor"], "premium": 0.5},
    ),
    "ruin": priced(tables={"ruin": {"capital": 8, "years": 3, "interest": 0.02, "chance": [0.05]}}),
    "ruin under treaties": priced(
        LAYER | {"loading": {"sd": 0.1}},
        QUOTA | {"commission": 0.25},
        tables={"ruin": {"capital": 4, "years": 3, "chance": [0.05]}},
        store=KEPT,
    ),
    # Dependence and uncertainty
    **{
        f"{name} on {on}": book(CLASSES, LAYER, dependence=copula | {"on": on})
        for name, copula in COPULAS.items()
        for on in ("totals", "counts")
    },
    "two pools": book(CLASSES, dependence=COPULAS["t"], paths=70_000, store={"keep_paths": False, "chunk": 50_000}),
    "matrix": book([MOTOR, FIRE, HOME], dependence={"copula": "gaussian", "kendall": table("tau.csv")}),
    "some classes joined": book([MOTOR, FIRE, HOME], dependence=COPULAS["t"] | {"classes": ["home", "motor"]}),
    "joined year table": book([MOTOR, QUAKE], dependence=COPULAS["gaussian"]),
    "joined counts and shock": book(CLASSES, dependence=COPULAS["gaussian"] | {"on": "counts"}, shock={"shape": 9}),
    "uncertainty": book([MOTOR | UNCERTAIN, STORM | UNCERTAIN], LAYER),
    "shared factor": book(
        [MOTOR | {"frequency": {"law": "negative_binomial", "mean": 0.2, "shape": 5, "shared": True}}]
    ),
    # Sources of loss
    "total": book([MOTOR, HOME], LAYER, QUOTA),
    "event table": book([STORM], CAT | {"reinstatements": [1]}, tables={"return_periods": [10, 50]}),
    "shared events": book(
        [{"name": name, "events": table("amounts.csv", catalogue="wind")} for name in ("home", "shop")], CAT
    ),
    "rates from occurrences": book(
        [{"name": "home", "events": table("moments.csv", occurrences=table("occurrences.csv", periods=8))}]
    ),
    "year table": book([FIRE, QUAKE], CAT),
    "shared years": book([{"name": name, "years": table("years.csv", count=15)} for name in ("home", "shop")], CAT),
    "sampled years": book([{"name": "flood", "years": table("samples.csv")}]),
    "risk profile": book([PROPERTY], SURPLUS, LAYER),
    "detail_above": book([MASS], LAYER | {"retention": 8}),
    "detail_above an amount": book([MASS | {"detail_above": 3}, FIRE], dependence=COPULAS["t"]),
    "capital model": book(
        [MOTOR | UNCERTAIN | {"premium": 12}, HOME | {"premium": 4}, STORM | {"premium": 13, "expenses": 2}],
        LAYER | {"classes": ["motor"], "loading": {"sd": 0.1}},
        CAT | {"classes": ["storm"], "reinstatements": [1], "rate_on_line": 0.1},
        dependence=COPULAS["t"],
        tables={"capital_level": 0.98, "return_periods": [10, 50]},
        store=KEPT,
    ),
    # Scales
    "coefficient": scale(scale=FRENCH),
    "reset": scale(scale=SCALE | {"reset": {"claim_free_years": 1, "premium": 1.0}}),
    "lapses": scale(lapse=0.1, scale=SCALE | {"start": [1, 1, 2, 1, 1]}),
    "segments": scale(frequency=None, segment=SEGMENTS, tables={"risk_levels": [0.5, 2], "frequencies": [0.1]}),
    "memory, lapses and segments": scale(
        scale=FRENCH,
        lapse=0.08,
        frequency=None,
        segment=SEGMENTS,
        heterogeneity={"law": "gamma", "shape": 1.5},
        store=KEPT,
    ),
    "segments on minstd": scale(frequency=None, segment=SEGMENTS, lapse=0.1, stream=jobs_0_1.STREAMS["minstd"]),
}
SWEEP = {"job": JOBS["stated prices"], "vary": {"treaty.layer.retention": [1.5, 2], "treaty.stop.rate": [0.02, 0.03]}}
# Long enough to be killed in mid-run.
INTERRUPTED = {
    "contracts": jobs_0_1.contracts(frequency=POISSON | {"mean": 900}, severity=EXPONENTIAL, paths=40_000, store=KEPT),
    "bonus-malus": jobs_0_1.scale(paths=40_000, store=KEPT),
    "portfolio": jobs_0_1.book(LAYER, paths=40_000),
}
