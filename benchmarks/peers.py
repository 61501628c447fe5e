"""Run in the peers' own environment.

`peers.py PEER WORK PATHS`. Prints seconds and the upper quartile of the loss.

The work is Poisson 100 with lognormal(0, 2) claims, or, since not every peer takes a table of
counts,
Poisson 0.64 with lognormal(0, 1) claims in place of the Delaporte contract.
"""

import logging
import subprocess
import sys
import time

import numpy as np

WORK = {"large": (100, 2), "small": (0.64, 1)}


def riskpy_numpy(mean, sigma, paths):
    from riskpy.mc import Compound, LogNormal, Poisson

    return Compound(Poisson(mean), LogNormal(0, sigma)).sample(paths, np.random.default_rng(1))


def riskpy_cpp(mean, sigma, paths):
    from riskpy import MonteCarloSimulator

    return MonteCarloSimulator(trials=paths, seed=1).simulate_aggregate_loss(mean, 0, sigma)


def pal(mean, sigma, paths):
    from pal import distributions
    from pal.frequency_severity import FrequencySeverityModel

    model = FrequencySeverityModel(distributions.Poisson(mean), distributions.LogNormal(0, sigma))
    return model.generate(paths, np.random.default_rng(1)).aggregate().values


def gemact(mean, sigma, paths):
    from gemact.calculators import LossModelCalculator
    from gemact.lossmodel import Frequency, Severity

    laws = Severity("lognormal", {"scale": 1, "shape": sigma}), Frequency("poisson", {"mu": mean})
    return LossModelCalculator.mc_simulation(*laws, np.inf, 0, paths, 1)


def actuar(mean, sigma, paths):
    script = f"""suppressMessages(library(actuar)); set.seed(1)
    x <- rcomppois(1000, {mean}, rlnorm(0, {sigma}))
        t <- system.time(x <- rcomppois({paths}, {mean}, rlnorm(0, {sigma})))
        cat(t[['elapsed']], quantile(x, 0.75))"""
    subprocess.run(["Rscript", "-e", script], check=True)


if __name__ == "__main__":
    logging.disable()
    peer, work, paths = globals()[sys.argv[1]], WORK[sys.argv[2]], int(sys.argv[3])
    if peer is actuar:
        sys.exit(actuar(*work, paths))
    peer(*work, paths)  # Imports, and memory that the process has touched before.
    started = time.perf_counter()
    found = peer(*work, paths)
    seconds = time.perf_counter() - started
    quartile = (
        found["nodes"][found["cdf"] >= 0.75][0] if peer is gemact else np.quantile(found, 0.75)
    )
    print(seconds, quartile)
