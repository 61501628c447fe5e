"""Which year is the loss at a return period: ours, and that of Oasis and RMS."""

import pandas as pd
import pytest

import actsim
from actsim.model.loading import load_job
from tests.support import DATA, layer, public, reduce

VENDOR = {"tables.rank": "vendor"}


def both_ways(job, settings):
    """The gross curves, calculated and simulated."""
    loaded = load_job(job, settings)
    found = [actsim.exact(job, set=settings), reduce(loaded)]
    return [(each.table("exceedance").query("view == 'gross'"), each.notes) for each in found]


@pytest.mark.parametrize(
    ("settings", "losses"),
    [
        ({}, [620, 1100, 1100, 2700]),
        ({"tables.rank": "quantile"}, [620, 1100, 1100, 2700]),
        (VENDOR, [1100, 1100 + (2700 - 1100) * (3 - 2.5) / (5 - 2.5), 2700, 2700]),
        (VENDOR | {"treaty": [layer("x", 500, 1000)]}, [1100, 1420, 2700, 2700]),
    ],
    ids=str,
)
def test_five_years(settings, losses):
    """They are 2,700, 1,100, 620, 150 and 0."""
    for curves, notes in both_ways(DATA / "cases" / "rank.toml", settings | {"tables.return_periods": [2.5, 3, 5, 50]}):
        assert curves["value"].tolist() == pytest.approx(2 * losses)
        assert curves["exact"].tolist() == pytest.approx(2 * losses)
        assert any("tables.rank" in note for note in notes) == (not settings)


def test_the_vendors_rank_gives_the_curves_of_oasis():
    oasis = pd.read_csv(public("piwind/gul_S1_ept.csv")).query("EPCalc == 2 and ReturnPeriod <= 5000")
    oasis = oasis.pivot(index="ReturnPeriod", columns="EPType", values="Loss")
    storm = {"name": "storm", "years": {"file": public("piwind/gul_S1_splt.csv")}}
    job = {"kind": "portfolio", "paths": 10_000, "class": [storm], "tables": {"return_periods": oasis.index.tolist()}}
    for curves, _ in both_ways(job, VENDOR):
        assert curves["value"].tolist() == pytest.approx([*oasis[1], *oasis[3]], rel=1e-6)
