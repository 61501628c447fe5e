"""The layer of layer.toml by a peer, in their environment: `peer_layers.py PEER YEARS`.

It prints the seconds and the mean recovery. The Lomax law is a generalised Pareto one.
"""

import logging
import sys
import time


def pal(years):
    import numpy as np
    from pal import contracts, distributions
    from pal.frequency_severity import FrequencySeverityModel

    model = FrequencySeverityModel(distributions.Poisson(2), distributions.GPD(0.4, 24, 0))
    claims = model.generate(years, np.random.default_rng(1))
    layer = contracts.XoL("layer", 100, 50, premium=1, reinstatement_cost=[1], aggregate_limit=200)
    return layer.apply(claims).recoveries.aggregate().values.mean()


def gemact(years):
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    model = LossModel(
        Severity("genpareto", {"c": 0.4, "scale": 24, "loc": 0}),
        Frequency("poisson", {"mu": 2}),
        PolicyStructure(Layer(cover=100, deductible=50, n_reinst=1, reinst_percentage=1)),
        aggr_loss_dist_method="mc",
        n_sim=years,
        random_state=1,
    )
    return model.mean()


if __name__ == "__main__":
    logging.disable()
    peer, years = globals()[sys.argv[1]], int(sys.argv[2])
    peer(years)  # Imports, and memory that the process has touched before.
    started = time.perf_counter()
    mean = peer(years)
    print(time.perf_counter() - started, float(mean))
