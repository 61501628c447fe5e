"""Synthetic industrial-fire portfolios, motor policies and storms, whose true laws are known.

Run it to write the examples in jobs/.
"""

from pathlib import Path

import numpy as np
import pandas as pd

# Categories in each family of the French study.
SIZES = (43, 60, 29, 19, 1, 14, 6, 11, 17, 18, 12, 30, 6, 22, 5, 12, 10, 5, 30, 10, 1, 9, 2, 27)
MEAN_FIRE, SIGMA = 400.0, 1.6  # lognormal, in thousands


def portfolio(seed, sizes=SIZES, years=range(2011, 2025)):
    """The yearly table, the single claims, and each category's true rate."""
    rng, count = np.random.default_rng(seed), sum(sizes)
    family = np.repeat(np.arange(len(sizes)), sizes)
    keys = pd.DataFrame(
        {
            "family": [f"F{f + 1:02}" for f in family],
            "category": [f"{c + 1:03}" for c in range(count)],
        }
    )
    true = 0.001 * rng.gamma(5, 1 / 5, len(sizes))[family] * rng.gamma(5, 1 / 5, count)
    insured = rng.lognormal(13, 1.1, (count, 1)) * np.exp(
        np.cumsum(rng.normal(0.02, 0.05, (count, len(years))), 1)
    )
    table = keys.loc[keys.index.repeat(len(years))].assign(
        year=np.tile(years, count), insured=insured.ravel().round()
    )
    table = table.reset_index(drop=True).astype({"insured": int})

    rows = table.index.repeat(
        rng.poisson(table["insured"] * np.repeat(true, len(years)) / MEAN_FIRE)
    )
    amounts = np.ceil(10 * MEAN_FIRE * rng.lognormal(-(SIGMA**2) / 2, SIGMA, len(rows))) / 10
    table["loss"] = np.bincount(rows, amounts, len(table)).round(1)
    return (
        table,
        table.loc[rows, ["family", "category", "year"]].assign(amount=amounts),
        keys.assign(true=true),
    )


def motor_policies(seed, count=12_000):
    """Poisson claims at 0.2 a year in town and 0.1 outside, times a gamma level of shape 1.5.

    `amount` is the total of a policy's claims, which are lognormal with mean 2,000 and sigma 1.
    """
    rng = np.random.default_rng(seed)
    in_town = rng.random(count) < 0.6
    exposure = np.minimum(rng.uniform(0.05, 3, count), 1).round(2)
    claims = rng.poisson(np.where(in_town, 0.2, 0.1) * exposure * rng.gamma(1.5, 1 / 1.5, count))
    owners = np.repeat(np.arange(count), claims)
    amounts = np.bincount(owners, 2000 * rng.lognormal(-0.5, 1, len(owners)), count)
    return pd.DataFrame(
        {
            "area": np.where(in_town, "town", "country"),
            "exposure": exposure,
            "claims": claims,
            "amount": amounts.round().astype(int),
        }
    )


def storms(seed, count=200):
    """An event loss table: 1.5 storms a year, of which the largest are the rarest."""
    rng = np.random.default_rng(seed)
    means = np.sort(rng.lognormal(6.3, 1.3, count)).round()
    rates = means**-0.6
    return pd.DataFrame(
        {
            "event": np.arange(1, count + 1),
            "rate": (1.5 * rates / rates.sum()).round(6),
            "mean": means.astype(int),
            "sd": (0.6 * means).round().astype(int),
            "exposure": 60_000,
        }
    )


def large_fires(seed, years=range(2013, 2025)):
    """A dated listing of the fires that cost 500 or more in the money of their own year.

    In the last year's money, a year has 55 fires above 500, times a gamma factor of shape 40.
    Their excess is generalised Pareto with shape 0.35 and scale 600. Prices rise by 3% a year.
    """
    rng = np.random.default_rng(seed)
    parts = []
    for year in years:
        count = rng.poisson(55 * rng.gamma(40, 1 / 40))
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        amounts = 500 + 600 * np.expm1(0.35 * rng.exponential(size=count)) / 0.35
        part = {
            "date": np.sort(rng.choice(days, count)),
            "class": rng.choice(["commercial", "industrial"], count, p=[0.65, 0.35]),
            "amount": (amounts / 1.03 ** (years[-1] - year)).round(1),
        }
        parts.append(pd.DataFrame(part))
    return pd.concat(parts).query("amount >= 500")


if __name__ == "__main__":
    table, claims, _ = portfolio(1)
    titles = {
        "synthetic-fire.csv": "# Synthetic fire losses of 399 categories; "
        "see synthetic-fire-claims.csv",
        "synthetic-fire-claims.csv": "# Synthetic single fires from seed 1 in thousands",
        "synthetic-policies.csv": "# Synthetic motor policies of one year from seed 1",
        "synthetic-storms.csv": "# Synthetic storms from seed 1 in thousands",
        "synthetic-listing.csv": "# Synthetic dated fires of 500 or more from seed 1 in thousands",
    }
    frames = (table, claims, motor_policies(1), storms(1), large_fires(1))
    for (name, title), frame in zip(titles.items(), frames, strict=True):
        text = f"{title}\n{frame.to_csv(index=False, lineterminator=chr(10))}"
        (Path(__file__).parent.parent / "jobs" / name).write_text(text)
