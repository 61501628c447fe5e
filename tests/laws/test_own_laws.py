"""A law of one's own works everywhere, or is refused before any work."""

import math
import re
import shutil

import numpy as np
import pytest

import actsim
from actsim.laws.frequency.base import Frequency
from actsim.laws.origins import SETTLED
from actsim.laws.severity.base import Invertible, Severity
from actsim.laws.severity.continuous import Gamma
from tests.support import EXPONENTIAL, ROOT, command, contracts, poisson, portfolio, write_job

RAYLEIGH = {"law": "rayleigh", "scale": 1}


@pytest.fixture
def own_laws():
    known = dict(Severity.family)

    class Rayleigh(Invertible):
        law: str = "rayleigh"
        scale: float

        def sf(self, x):
            return np.exp(-((x / self.scale) ** 2) / 2)

        def isf(self, q):
            return self.scale * np.sqrt(-2 * np.log(q))

    class Heir(Gamma):
        """It takes its parent's name."""

    yield
    Severity.family.clear()
    Severity.family.update(known)


def test_every_law_of_actsim_is_settled():
    assert {*Frequency.family, *Severity.family} <= SETTLED


@pytest.mark.parametrize(
    "law",
    [
        RAYLEIGH,
        {"law": "mixture", "weights": [1, 1], "components": [EXPONENTIAL, RAYLEIGH]},
        {"law": "gamma", "mean": 1, "sd": 1},
    ],
    ids=["alone", "in a mixture", "under a known name"],
)
def test_a_law_from_outside_is_not_simulated(own_laws, tmp_path, law):
    book = portfolio(**{"class": [{"name": "a", "frequency": poisson(1), "severity": law}]})
    for job in (contracts(severity=law), book):
        with pytest.raises(actsim.InputError, match="outside actsim"):
            actsim.run(job, tmp_path / "store")
    assert list(tmp_path.iterdir()) == []


def test_a_law_from_outside_is_calculated(own_laws):
    found = actsim.exact(contracts(frequency=poisson(1), severity=RAYLEIGH))
    assert found.table("moments")["mean"][0] == pytest.approx(math.sqrt(math.pi / 2))


@pytest.mark.slow
def test_the_manuals_law_works_inside_actsim_until_it_is_edited(tmp_path):
    section = (ROOT / "docs/architecture.md").read_text().partition("## Adding a law")[2]
    code = re.search(r"```python\n(.*?)\nprint", section, re.DOTALL)[1]
    laws = shutil.copytree(ROOT / "actsim", tmp_path / "actsim") / "laws"
    (laws / "own.py").write_text(code)
    (laws / "__init__.py").write_text((laws / "__init__.py").read_text() + "from actsim.laws import own\n")
    job = write_job(tmp_path, contracts(2000, severity=RAYLEIGH))
    command("run", job, "--workers", 1, cwd=tmp_path)  # Python finds the copy first.
    command("run", job, "--paths", 3000, cwd=tmp_path)
    command("verify", "job.zarr", cwd=tmp_path)
    (laws / "own.py").write_text(code.replace("self.scale", "(2 * self.scale)"))
    assert "rayleigh" in command("run", "job.zarr", code=2, cwd=tmp_path).stderr
