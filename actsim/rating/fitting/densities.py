"""The density f and the survival function S of each severity law that can be fitted, as logarithms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from actsim.core.arrays import Floats

Law = dict[str, Any]
Formula = Callable[[Law, Floats], Floats]
_LOG_ROOT_2_PI = np.log(2 * np.pi) / 2


class Family(NamedTuple):
    log_density: Formula
    log_survival: Formula


def _gamma_density(p: Law, x: Floats) -> Floats:
    """f = z^(a - 1) exp(-z) / (Gamma(a) scale), with z = x / scale."""
    z = x / p["scale"]
    return special.xlogy(p["shape"] - 1, z) - z - special.gammaln(p["shape"]) - np.log(p["scale"])


def _gamma_survival(p: Law, x: Floats) -> Floats:
    below = special.gammainc(p["shape"], x / p["scale"])
    return np.where(
        below < 0.5, np.log1p(-below), np.log(special.gammaincc(p["shape"], x / p["scale"]))
    )


def _lognormal_density(p: Law, x: Floats) -> Floats:
    """f = phi(z) / (sigma x), with z = (log x - mu) / sigma."""
    logs = np.log(x)
    return -(((logs - p["mu"]) / p["sigma"]) ** 2) / 2 - logs - np.log(p["sigma"]) - _LOG_ROOT_2_PI


def _lognormal_survival(p: Law, x: Floats) -> Floats:
    return special.log_ndtr((p["mu"] - np.log(x)) / p["sigma"])


def _weibull_survival(p: Law, x: Floats) -> Floats:
    """S = exp(-(x / scale)^shape)."""
    return -((x / p["scale"]) ** p["shape"])


def _weibull_density(p: Law, x: Floats) -> Floats:
    return (
        np.log(p["shape"] / p["scale"])
        + special.xlogy(p["shape"] - 1, x / p["scale"])
        + _weibull_survival(p, x)
    )


def _burr(shapes: Callable[[Law], tuple[float, float]]) -> Family:
    """S = (1 + (x / scale)^c)^-a, for the `shapes` a and c."""

    def log_base(p: Law, x: Floats) -> Floats:
        return np.logaddexp(0, shapes(p)[1] * np.log(x / p["scale"]))

    def log_density(p: Law, x: Floats) -> Floats:
        a, c = shapes(p)
        return (
            np.log(a * c / p["scale"])
            + special.xlogy(c - 1, x / p["scale"])
            - (a + 1) * log_base(p, x)
        )

    return Family(log_density, lambda p, x: -shapes(p)[0] * log_base(p, x))


def _inverse_gaussian_density(p: Law, x: Floats) -> Floats:
    """f = sqrt(shape / (2 pi x^3)) exp(-shape (x / mean - 1)^2 / (2 x))."""
    return (
        np.log(p["shape"]) / 2
        - _LOG_ROOT_2_PI
        - 1.5 * np.log(x)
        - p["shape"] * (x / p["mean"] - 1) ** 2 / (2 * x)
    )


def _inverse_gaussian_survival(p: Law, x: Floats) -> Floats:
    """S = Phi(r (1 - x / mean)) - exp(2 shape / mean) Phi(-r (1 + x / mean)), with r = sqrt(shape / x)."""
    r, ratio = np.sqrt(p["shape"] / x), x / p["mean"]
    first, second = (
        special.log_ndtr(r * (1 - ratio)),
        2 * p["shape"] / p["mean"] + special.log_ndtr(-r * (1 + ratio)),
    )
    return np.where(np.isinf(x), -np.inf, first + np.log1p(-np.exp(second - first)))


def _pareto_survival(p: Law, x: Floats) -> Floats:
    """S = (minimum / x)^shape."""
    return -p["shape"] * np.log(np.maximum(x / p["minimum"], 1))


def _pareto_density(p: Law, x: Floats) -> Floats:
    return np.where(x < p["minimum"], -np.inf, np.log(p["shape"] / x) + _pareto_survival(p, x))


def _generalised_pareto_survival(p: Law, x: Floats) -> Floats:
    """S = (1 + shape z)^(-1 / shape), with z = (x - location) / scale."""
    z = np.maximum(x - p["location"], 0) / p["scale"]
    return -np.log1p(np.maximum(p["shape"] * z, -1)) / p["shape"] if p["shape"] else -z


def _generalised_pareto_density(p: Law, x: Floats) -> Floats:
    """f = S^(1 + shape) / scale."""
    return np.where(
        x < p["location"],
        -np.inf,
        (1 + p["shape"]) * _generalised_pareto_survival(p, x) - np.log(p["scale"]),
    )


FAMILIES = {
    "exponential": Family(
        lambda p, x: -x / p["mean"] - np.log(p["mean"]), lambda p, x: -x / p["mean"]
    ),
    "gamma": Family(_gamma_density, _gamma_survival),
    "lognormal": Family(_lognormal_density, _lognormal_survival),
    "weibull": Family(_weibull_density, _weibull_survival),
    "lomax": _burr(lambda p: (p["shape"], 1)),
    "log_logistic": _burr(lambda p: (1, p["shape"])),
    "burr": _burr(lambda p: (p["shape1"], p["shape2"])),
    "inverse_gaussian": Family(_inverse_gaussian_density, _inverse_gaussian_survival),
    "pareto": Family(_pareto_density, _pareto_survival),
    "generalised_pareto": Family(_generalised_pareto_density, _generalised_pareto_survival),
}


@np.errstate(all="ignore")
def log_density(law: Law, x: Floats) -> Floats:
    return FAMILIES[law["law"]].log_density(law, np.asarray(x, float))


@np.errstate(all="ignore")
def log_survival(law: Law, x: Floats) -> Floats:
    return FAMILIES[law["law"]].log_survival(law, np.asarray(x, float))


def distribution_function(law: Law, x: Floats) -> Floats:
    return -np.expm1(log_survival(law, x))
