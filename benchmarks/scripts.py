"""What an actuary's own NumPy script would do for four whole jobs, written for speed.

Each works out the job's main tables, with no errors and no store, and returns a few figures by
which `whole_jobs.py` checks it. Years go a block at a time, so their claims stay in the cache.
"""

import numpy as np
import pandas as pd
from scipy import special

CAPITAL_LEVEL = 0.995
ALLOCATION_LEVEL = 0.99


def lognormal(rng, mean, sd, size):
    variance = np.log1p((sd / mean) ** 2)
    return np.exp(np.log(mean) - variance / 2 + variance**0.5 * rng.standard_normal(size))


def lomax(rng, shape, scale, size):
    return scale * np.expm1(rng.standard_exponential(size) / shape)


def years_of(counts):
    """The year of each claim."""
    return np.repeat(np.arange(len(counts)), counts)


def total_and_layer(years, claims, retention, size):
    """Each year's claims, and their excesses over a retention."""
    is_large = claims > retention
    excesses = np.bincount(years[is_large], claims[is_large] - retention, size)
    return np.stack([np.bincount(years, claims, size), excesses])


def total_cat_and_largest(years, losses, retention, limit, size):
    """Each year's events, the recovery of a layer with one reinstatement, and the largest event."""
    largest = np.zeros(size)
    np.maximum.at(largest, years, losses)
    in_layer = np.bincount(years, np.clip(losses - retention, 0, limit), size)
    return np.stack([np.bincount(years, losses, size), np.minimum(in_layer, 2 * limit), largest])


def joined(rng, classes, kendall, degrees):
    """The classes' rows, with their years reordered by a t copula on each class's first row."""
    size = classes[0].shape[1]
    normals = np.linalg.cholesky(np.sin(np.pi / 2 * kendall)) @ rng.standard_normal(
        (len(classes), size)
    )
    scores = normals / np.sqrt(rng.chisquare(degrees, size) / degrees)
    reordered = [np.empty_like(rows) for rows in classes]
    for new, rows, own_scores in zip(reordered, classes, scores, strict=True):
        new[:, np.argsort(own_scores)] = rows[:, np.argsort(rows[0])]
    return np.vstack(reordered)


def describe(*series):
    """The moments of each, and the running sums from which quantiles and TVaRs are read."""
    for values in series:
        values.mean(), values.std(), np.cumsum(np.sort(values))


def allocation(whole, classes):
    is_bad = whole > np.quantile(whole, ALLOCATION_LEVEL)
    return [losses[is_bad].mean() for losses in classes]


def figures(gross, net, cost):
    capital = np.quantile(cost, CAPITAL_LEVEL) - cost.mean()
    return {"gross": gross.mean(), "net": net.mean(), "capital": capital}


def capital(paths, storms_file, block=2**16):
    """`jobs/capital.toml`. Its occurrence curves are of the storms alone, with no yearly limit."""
    rng = np.random.default_rng(1)
    storms = pd.read_csv(storms_file, comment="#")
    exposures = storms["exposure"].to_numpy()
    damage = storms["mean"].to_numpy() / exposures
    a_and_b = damage * (1 - damage) / (storms["sd"].to_numpy() / exposures) ** 2 - 1
    a, b = damage * a_and_b, (1 - damage) * a_and_b
    rate = storms["rate"].sum()
    edges = np.cumsum(storms["rate"].to_numpy()) / rate
    kendall = np.array([[1, 0.2, 0.1], [0.2, 1, 0.3], [0.1, 0.3, 1]])

    blocks = []
    for _ in range(paths // block):
        years = years_of(rng.poisson(60 * rng.gamma(100, 0.01, block)))
        claims = lognormal(rng, 25, 70, len(years)) * (401 / rng.gamma(402, 1, block))[years]
        motor = total_and_layer(years, np.minimum(claims, 5000), 500, block)

        years = years_of(rng.poisson(rate, block))
        events = np.searchsorted(edges, rng.random(len(years)))
        losses = exposures[events] * rng.beta(a[events], b[events])
        storm = total_cat_and_largest(years, losses, 1500, 8000, block)

        home = lognormal(rng, 1800, 220, block)[None]
        blocks.append(joined(rng, [motor, home, storm], kendall, degrees=5))
    motor, layer, home, storm, cat, largest = np.hstack(blocks)

    gross = motor + home + storm
    net = gross - layer - cat
    cost = net + layer.mean() + 0.1 * layer.std() + 280 * (1 + np.minimum(cat, 8000) / 8000)
    largest_net = largest - np.clip(largest - 1500, 0, 8000)
    describe(gross, layer + cat, net, cost, gross - layer, largest, largest_net, motor, home, storm)
    allocation(gross, [motor, home, storm])
    allocation(net, [motor - layer, home, storm - cat])
    np.corrcoef([motor, home, storm])
    return figures(gross, net, cost)


def programme(paths, block=2**13):
    """`jobs/programme.toml`. Its surplus earns no interest."""
    rng = np.random.default_rng(1)
    blocks = []
    for _ in range(paths // block):
        years = years_of(rng.poisson(150, block))
        motor = total_and_layer(
            years, np.minimum(lognormal(rng, 8, 20, len(years)), 2000), 300, block
        )
        years = years_of(rng.poisson(12, block))
        fire = total_and_layer(
            years, np.minimum(lomax(rng, 2.2, 100, len(years)), 2000), 300, block
        )
        blocks.append(np.vstack([motor, fire]))
    motor, motor_layer, fire, fire_layer = np.hstack(blocks)

    gross = motor + fire
    layer = motor_layer + fire_layer
    quota = 0.25 * (gross - layer)
    quota_premium = 0.25 * 3350
    commission = quota_premium * np.interp(quota / quota_premium, [0.5, 0.75], [0.35, 0.2])
    net = gross - layer - quota
    cost = net + layer.mean() + 0.15 * layer.std() + quota_premium - commission
    result = 3350 - 800 - cost
    describe(gross, layer + quota, net, gross - layer, result)
    allocation(gross, [motor, fire])
    allocation(net, [motor - motor_layer, fire - fire_layer])
    surpluses = 400 + np.cumsum(result[: len(result) // 10 * 10].reshape(-1, 10), axis=1)
    (np.minimum.accumulate(surpluses, axis=1) < 0).mean(axis=0)
    return figures(gross, net, cost)


def motor_in_two_parts(rng, size, detail_above=80_330):
    """The motor class of `four-classes.toml`: large claims singly, and small ones as a gamma total.

    About 12 claims a year are large, as in actsim. Drawing all 10,000 would take 100 times as long.
    """
    variance = np.log1p((8000 / 2000) ** 2)
    mu, sigma = np.log(2000) - variance / 2, variance**0.5
    score = (np.log(detail_above) - mu) / sigma
    share = special.ndtr(-score)
    mean, square = (
        np.exp(r * mu + r * r * variance / 2) * special.ndtr(score - r * sigma) / (1 - share)
        for r in (1, 2)
    )
    scale = (square - mean**2) / mean

    counts = rng.poisson(10_000 * rng.gamma(400, 1 / 400, size))
    large = rng.binomial(counts, share)
    years = years_of(large)
    claims = np.exp(mu - sigma * special.ndtri(share * rng.random(len(years))))
    rows = total_and_layer(years, np.minimum(claims, 5e6), 1e6, size)
    rows[0] += rng.gamma((counts - large) * mean / scale, scale)
    return rows


def four_classes(paths, hurricanes_file, block=2**16):
    """`benchmarks/four-classes.toml`. Its occurrence curves are as in `capital`."""
    rng = np.random.default_rng(1)
    hurricanes = pd.read_csv(hurricanes_file, sep=";")
    amounts = hurricanes["Loss"].to_numpy(float)
    rate = hurricanes["Rate"].sum()
    edges = np.cumsum(hurricanes["Rate"].to_numpy()) / rate
    kendall = np.where(np.eye(4), 1, 0.2)

    blocks = []
    for _ in range(paths // block):
        motor = motor_in_two_parts(rng, block)
        years = years_of(rng.poisson(40, block))
        fire = total_and_layer(years, np.minimum(lomax(rng, 2.2, 2e5, len(years)), 5e6), 1e6, block)
        years = years_of(rng.negative_binomial(20, 20 / 45, block))
        claims = np.minimum(lognormal(rng, 2e5, 5e5, len(years)), 5e6)
        liability = total_and_layer(years, claims, 1e6, block)
        years = years_of(rng.poisson(rate, block))
        losses = amounts[np.searchsorted(edges, rng.random(len(years)))]
        storm = total_cat_and_largest(years, losses, 4e6, 16e6, block)
        blocks.append(joined(rng, [motor, fire, liability, storm], kendall, degrees=4))
    *by_class, largest = np.hstack(blocks)
    classes, recoveries = by_class[::2], by_class[1::2]

    gross = sum(classes)
    per_risk = sum(recoveries[:3])
    cat = recoveries[3]
    subject = gross - per_risk - cat
    stop_loss = np.clip(subject - 48e6, 0, 10e6)
    net = subject - stop_loss
    loaded = per_risk.mean() + 0.15 * per_risk.std() + stop_loss.mean() + 0.2 * stop_loss.std()
    cost = net + loaded + 1.6e6 * (1 + np.minimum(cat, 16e6) / 16e6)
    largest_net = largest - np.clip(largest - 4e6, 0, 16e6)
    describe(
        gross, gross - net, net, cost, gross - per_risk, subject, largest, largest_net, *classes
    )
    allocation(gross, classes)
    allocation(net, [own - ceded for own, ceded in zip(classes, recoveries, strict=True)])
    np.corrcoef(classes)
    return figures(gross, net, cost)


def french(paths, years, lapse, moves, class_of, entry, block=2**16):
    """`jobs/france.toml`: the policyholders in each class in each year.

    It looks up each move in the table of states, which is far quicker than following the rules.
    """
    rng = np.random.default_rng(1)
    flat_moves = moves.ravel()
    width = moves.shape[1]
    counts = np.zeros((years + 1, class_of.max() + 1), int)
    for _ in range(paths // block):
        states = np.full(block, entry)
        for year in range(1, years + 1):
            claims = np.minimum(rng.poisson(0.1, block), width - 1)
            states = flat_moves[states * width + claims]
            if lapse:
                states[rng.random(block) < lapse] = entry
            counts[year] += np.bincount(class_of[states], minlength=counts.shape[1])
    return counts
