"""Small jobs that between them use every law, generator, kind of job, type of treaty and key of release 0.1.0."""

POISSON = {"law": "poisson", "mean": 1.5}
EXPONENTIAL = {"law": "exponential", "mean": 2}
LOGNORMAL = {"law": "lognormal", "mu": 0, "sigma": 0.8}
GAMMA = {"law": "gamma", "shape": 2, "scale": 1.5}

FREQUENCIES = {
    "poisson": POISSON,
    "poisson many": {"law": "poisson", "mean": 900},
    "geometric": {"law": "geometric", "mean": 0.7},
    "negative binomial": {"law": "negative_binomial", "mean": 0.4, "shape": 1.3},
    "negative binomial by sd": {"law": "negative_binomial", "mean": 5, "sd": 4},
    "negative binomial wide": {"law": "negative_binomial", "mean": 700, "shape": 0.4},
    "binomial": {"law": "binomial", "trials": 9, "p": 0.2},
    "binomial by mean": {"law": "binomial", "trials": 40, "mean": 3},
    "zero truncated": {"law": "poisson", "mean": 0.8, "zero_truncated": True},
    "zero modified": {"law": "negative_binomial", "mean": 2, "shape": 3, "zero_probability": 0.6},
    "table": {"law": "table", "weights": [774, 375, 120, 40, 15, 5, 2, 1, 1, 1]},
    "frequency mixture": {
        "law": "mixture",
        "weights": [3, 1],
        "components": [POISSON, {"law": "geometric", "mean": 4}],
    },
}
SEVERITIES = {
    "gamma": GAMMA,
    "gamma by sd": {"law": "gamma", "mean": 3, "sd": 2},
    "erlang": {"law": "erlang", "shape": 3, "scale": 2},
    "erlang by mean": {"law": "erlang", "shape": 3, "mean": 6},
    "lognormal": LOGNORMAL,
    "lognormal by sd": {"law": "lognormal", "mean": 4, "sd": 3},
    **{method: LOGNORMAL | {"normal_method": method} for method in ("box_muller", "polar", "rejection")},
    "weibull": {"law": "weibull", "shape": 1.4, "scale": 3},
    "weibull by sd": {"law": "weibull", "mean": 3, "sd": 2},
    "lomax": {"law": "lomax", "shape": 4.5, "scale": 10},
    "lomax by sd": {"law": "lomax", "mean": 3, "sd": 4},
    "pareto": {"law": "pareto", "shape": 4.5, "minimum": 2},
    "pareto by sd": {"law": "pareto", "mean": 3, "sd": 1},
    "generalised pareto": {"law": "generalised_pareto", "shape": 0.2, "scale": 2, "location": 1},
    "generalised pareto bounded": {"law": "generalised_pareto", "shape": -0.3, "scale": 2},
    "log logistic": {"law": "log_logistic", "shape": 5, "scale": 2},
    "burr": {"law": "burr", "shape1": 4, "shape2": 2, "scale": 3},
    "inverse gaussian": {"law": "inverse_gaussian", "mean": 2, "shape": 4},
    "inverse gaussian by sd": {"law": "inverse_gaussian", "mean": 2, "sd": 1},
    "beta": {"law": "beta", "a": 2, "b": 5, "scale": 10},
    "beta by sd": {"law": "beta", "mean": 0.3, "sd": 0.1},
    "discrete": {"law": "discrete", "values": [1, 2, 5], "weights": [5, 3, 1]},
    "observed": {"law": "observed", "values": [4, 1, 1, 7.5]},
    "severity mixture": {"law": "mixture", "weights": [2, 1], "components": [EXPONENTIAL, LOGNORMAL]},
    "spliced": {"law": "spliced", "threshold": 3, "tail_probability": 0.1, "body": LOGNORMAL, "tail": EXPONENTIAL},
    "scipy": {"law": "scipy", "name": "rayleigh", "parameters": {"scale": 2}},
    "terms": EXPONENTIAL | {"inflation": 0.1, "franchise": 1, "deductible": 0.5, "limit": 4},
}
STREAMS = {
    "pcg64dxsm": {"generator": "pcg64dxsm", "seed": 20_261_220},
    "astin1965": {"generator": "astin1965"},
    "minstd": {"generator": "minstd", "seed": 1_234_567},
    "mixed lcg": {"generator": "lcg", "a": 69_069, "c": 1, "m": 2**32},
    "long lcg": {"generator": "lcg", "a": 6_364_136_223_846_793_005, "c": 1, "m": str(2**64)},
}
SCALE = {"premiums": [0.7, 0.9, 1.0, 1.3, 1.6], "entry": 2, "down": 1, "up": 2}
LAYER = {"name": "layer", "type": "excess_of_loss", "retention": 2, "limit": 3}
QUOTA = {"name": "quota", "type": "quota_share", "share": 0.3}
STOP = {"name": "stop", "type": "stop_loss", "retention": 12, "limit": 8}
CLASSES = [
    {"name": "motor", "exposure": 20, "frequency": {"law": "poisson", "mean": 0.2}, "severity": EXPONENTIAL},
    {"name": "fire", "frequency": POISSON, "severity": LOGNORMAL},
]


def job(kind, **keys):
    """Three chunks, none of which starts with a block of the stream but the first."""
    return {"kind": kind, "paths": 2100, "store": {"keep_paths": False, "chunk": 1000, "compression": "none"}, **keys}


def contracts(**keys):
    tables = {"sizes": [1], "levels": [0.9], "rho": [0.1]}
    return job("contracts", frequency=POISSON, severity=EXPONENTIAL, tables=tables) | keys


def scale(**keys):
    tables = {"frequencies": [0.1], "total_variation": [0.05]}
    return job("bonus-malus", years=8, scale=SCALE, frequency={"law": "poisson", "mean": 0.3}, tables=tables) | keys


def book(*treaties, **keys):
    tables = {"levels": [0.9], "rho": [0.1], "allocation_level": 0.95}
    return job("portfolio", **{"class": CLASSES, "treaty": list(treaties), "tables": tables}) | keys


JOBS = {
    **{name: contracts(frequency=law) for name, law in FREQUENCIES.items()},
    **{name: contracts(severity=law) for name, law in SEVERITIES.items()},
    **{f"contracts on {name}": contracts(stream=stream) for name, stream in STREAMS.items()},
    "box_muller on minstd": contracts(stream=STREAMS["minstd"], severity=SEVERITIES["box_muller"]),
    "contract tables": contracts(
        tables={"sizes": [1, 4], "histogram_step": 0.5, "checkpoints": [500], "images": {"4": 3}}
    ),
    **{
        f"scale on {name}": scale(stream=stream, heterogeneity={"law": "gamma", "shape": 1.5})
        for name, stream in STREAMS.items()
    },
    "scale of like risks": scale(scale=SCALE | {"up_first": 1, "up": "top", "good_end": "first"}),
    "scale of two risks": scale(
        frequency=FREQUENCIES["negative binomial"],
        heterogeneity={"law": "discrete", "values": [0.5, 2], "weights": [2, 1]},
    ),
    "scale by transitions": scale(
        scale={"premiums": [1, 2, 3], "start": [1, 2, 1], "transitions": [[0, 1, 2], [0, 2, 2], [1, 2, 2]]}
    ),
    "gross book": book(),
    "summed counts": book(
        **{"class": [{"name": "fleet", "exposure": 7, "frequency": FREQUENCIES["table"], "severity": GAMMA}]}
    ),
    "polar book": book(**{"class": [CLASSES[1] | {"severity": SEVERITIES["polar"]}]}),
    "shock": book(LAYER, shock={"law": "gamma", "shape": 9}),
    "shock on negative binomial": book(
        shock={"shape": 4}, **{"class": [CLASSES[0] | {"frequency": FREQUENCIES["negative binomial"]}]}
    ),
    "quota share": book(QUOTA | {"classes": ["fire"]}),
    "excess of loss": book(LAYER | {"share": 0.8}),
    "tower": book(LAYER | {"reinstatements": [0.5, 1]}, LAYER | {"name": "top", "retention": 5}),
    "yearly terms": book(LAYER | {"aggregate_deductible": 1, "aggregate_limit": 5}),
    "stop loss": book(STOP),
    "stop loss by multiples": book(
        {"name": "stop", "type": "stop_loss", "retention_multiple": 1.2, "limit_multiple": 1}
    ),
    "programme": book(QUOTA, LAYER | {"reinstatements": [1]}, LAYER | {"name": "next", "net_of_previous": True}, STOP),
}
