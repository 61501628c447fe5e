"""Every diagnostic has a code of its own, which a store keeps."""

import shutil

import pytest

import actsim
from actsim.core.diagnostics import UNKNOWN
from actsim.model.loading import load_job
from tests.support import JOBS, bonus_malus, codes, contracts, layer, portfolio

EXAMPLES = sorted(job.name for job in JOBS.glob("*.toml"))
FRANCE = JOBS / "france.toml"


def uncoded(results):
    return [each for each in results.diagnostics if each.code == UNKNOWN]


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """A copy of the examples, with the saved laws that some of them name."""
    folder = shutil.copytree(JOBS, tmp_path_factory.mktemp("examples") / "jobs")
    actsim.structure(folder / "delaporte.csv").save_law(folder / "classes.toml")
    for area in ("town", "country"):
        policies = folder / "synthetic-policies.csv"
        fitted = actsim.fit(policies, claims="claims", where={"area": area}, laws=["negative_binomial"])
        fitted.save_law(folder / f"{area}.toml")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_diagnostics_of_each_example_have_codes(name, examples, tmp_path):
    job = examples / name
    found = actsim.run(job, tmp_path / "store", paths=2000)
    assert not uncoded(found) and not uncoded(actsim.exact(job)) and not uncoded(actsim.plan(job))
    assert codes(actsim.open(found).diagnostics) == codes(found.diagnostics)


@pytest.mark.slow
def test_the_diagnostics_of_each_study_have_codes(tmp_path):
    book = portfolio(treaties=[layer("cover", 5000, 5000, reinstatements=[100], premium=1)])
    run = actsim.run(contracts(), tmp_path / "store")
    studies = [
        actsim.budget(run, 765, chances=[0.01]),
        actsim.compare(run, contracts()),
        actsim.compare(bonus_malus(), bonus_malus(years=20, lapse=0.9)),
        actsim.sweep(book, {"treaty.cover.retention": [2, 4]}, exact=True),
        actsim.burn(JOBS / "synthetic-listing.csv", book),
        actsim.fit(JOBS / "delaporte.csv"),
        actsim.structure(JOBS / "delaporte.csv"),
    ]
    for found in studies:
        assert found.diagnostics and not uncoded(found), found.kind


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"scale.coefficient.bonus": 0.05}, "bonus_like_discount"),
        ({"scale.coefficient.malus": 25}, "looks_like_percent"),
        ({"scale.coefficient.malus": 1.015}, "idle_malus"),
        ({"lapse": 0.9}, "lapse_like_retention"),
    ],
)
def test_a_likely_slip_in_a_scale_has_its_code(settings, code):
    assert codes(load_job(FRANCE, settings).diagnostics()) == [code]


def test_a_saved_mixture_with_no_heterogeneity_is_noted(tmp_path):
    saved = tmp_path / "law.toml"
    saved.write_text('[frequency]\nlaw = "poisson"\nmean = 0.1\n')
    assert "no_heterogeneity" in codes(actsim.exact(bonus_malus(frequency={"from": str(saved)})).notes)
