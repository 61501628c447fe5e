"""The same work in vectorised NumPy, written as fast as we know how.

Each returns a figure to check.
"""

import numpy as np

DELAPORTE = np.array([774, 375, 120, 40, 15, 5, 2, 1, 1, 1])
SIZES, LEVELS = (1, 4, 9, 25, 100, 400, 900), np.array([0.1, 0.5, 0.9, 0.95, 0.99, 0.995])
RHO = np.array([0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0])
BATCH = 2**16  # values at a time, which stay in the cache: faster than whole arrays


def generator():
    return np.random.Generator(np.random.PCG64DXSM(1))


def delaporte(paths):
    rng, edges, loss = generator(), np.cumsum(DELAPORTE) / DELAPORTE.sum(), np.empty(paths)
    for part in np.array_split(loss, -(-paths // BATCH)):
        owners = np.repeat(
            np.arange(len(part)), np.searchsorted(edges, rng.random(len(part)), "right")
        )
        part[:] = np.bincount(owners, rng.standard_exponential(len(owners)), len(part))
    return loss


def lognormal(paths):
    rng, loss = generator(), np.empty(paths)
    for part in np.array_split(loss, -(-100 * paths // BATCH)):
        ends = np.cumsum(
            rng.poisson(100, len(part))
        )  # No year is empty, which `reduceat` would get wrong.
        claims = rng.standard_normal(ends[-1])
        claims *= 2
        part[:] = np.add.reduceat(np.exp(claims, out=claims), np.append(0, ends[:-1]))
    return loss


def swiss(paths, years):
    rng, state, counts = generator(), np.full(paths, 9), np.zeros((years + 1, 22), int)
    steps = np.append(-1, 4 * np.arange(1, 40))
    for year in range(1, years + 1):
        state = np.clip(state + steps[rng.poisson(0.1, paths)], 0, 21)
        counts[year] = np.bincount(state, minlength=22)
    return counts


def all_tables(paths):
    """The tables of jobs/motor.toml, in memory."""
    loss, tables = delaporte(paths), {}
    tables["histogram"] = np.bincount(np.ceil(loss * 10).astype(np.intp))
    for k in SIZES:
        sums = loss[: paths // k * k].reshape(-1, k).sum(axis=1) if k > 1 else loss
        n, mean = len(sums), sums.mean()
        gaps = sums - mean
        squares = gaps * gaps
        tables[k, "moments"] = mean, squares.mean(), squares @ gaps / n, squares @ squares / n
        del gaps, squares
        images = np.sort(sums[: n // 100 * 100].reshape(-1, 100), axis=1)
        tables[k, "images"] = images.mean(axis=0), images.std(axis=0)
        del images
        ordered = np.sort(sums)
        ranks = LEVELS * n + np.outer([0, -1.96, 1.96], np.sqrt(n * LEVELS * (1 - LEVELS)))
        tables[k, "quantiles"] = ordered[np.ceil(ranks).astype(int) - 1]
        for threshold in (*tables[k, "quantiles"][0], *(mean * (1 + RHO))):
            excess = ordered[np.searchsorted(ordered, threshold, "right") :] - threshold
            tables[k, threshold] = len(excess), excess.sum(), excess @ excess
    return tables


def beta_events(paths, rates, scales, a, b):
    """Each year's total and largest loss from an event table."""
    rng = generator()
    edges = np.cumsum(rates) / rates.sum()
    totals = np.empty(paths)
    largest = np.zeros(paths)
    for first in range(0, paths, BATCH):
        size = min(BATCH, paths - first)
        years = np.repeat(np.arange(size), rng.poisson(rates.sum(), size))
        events = np.searchsorted(edges, rng.random(len(years)))
        losses = scales[events] * rng.beta(a[events], b[events])
        totals[first : first + size] = np.bincount(years, losses, size)
        np.maximum.at(largest, first + years, losses)
    return totals


def layer_years(paths):
    """The gross and the ceded loss of layer.toml."""
    rng = generator()
    gross = np.empty(paths)
    ceded = np.empty(paths)
    for first in range(0, paths, BATCH // 2):
        size = min(BATCH // 2, paths - first)
        years = np.repeat(np.arange(size), rng.poisson(2, size))
        claims = 60 * np.expm1(rng.standard_exponential(len(years)) / 2.5)
        gross[first : first + size] = np.bincount(years, claims, size)
        in_layer = np.bincount(years, np.clip(claims - 50, 0, 100), size)
        ceded[first : first + size] = np.minimum(in_layer, 200)
    return gross, ceded


def layer_tables(paths):
    """The three views of those years, each sorted in memory."""
    gross, ceded = layer_years(paths)
    levels = np.array([0.5, 0.9, 0.96, 0.99, 0.995, 0.999])
    tables = {}
    for view, losses in (("gross", gross), ("ceded", ceded), ("net", gross - ceded)):
        ordered = np.sort(losses)
        mean = ordered.mean()
        tables[view] = mean, ordered.std(), ordered[np.ceil(levels * paths).astype(int) - 1]
        for threshold in (*tables[view][2], *(mean * (1 + RHO))):
            excess = ordered[np.searchsorted(ordered, threshold, "right") :] - threshold
            tables[view, threshold] = len(excess), excess.sum(), excess @ excess
    return tables
