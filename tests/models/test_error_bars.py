"""A short form of benchmarks/error_bars.py."""

import pytest

from benchmarks.error_bars import LIGHT, coverage

SEEDS = 400
MARGIN = 3.3 * (0.95 * 0.05 / SEEDS) ** 0.5


def test_intervals_cover_on_a_light_tail():
    found = coverage(LIGHT, 100_000, SEEDS)
    assert found["covered"].tolist() == pytest.approx([0.95] * 4, abs=MARGIN)
    assert found["warned"].max() < 0.05


def test_where_a_heavy_tail_falls_short_it_is_said():
    found = coverage({"law": "lognormal", "mu": 0, "sigma": 2.5}, 20_000, SEEDS)
    assert found["covered"]["quantile"] > 0.95 - MARGIN
    short = found[found["covered"] < 0.95 - MARGIN]
    assert len(short)
    assert short["warned"].min() > 0.95
