"""A kind of job that is defined wholly in this file works with every verb."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import actsim
from actsim.core.schemas import Column, Presentation, TableSchema
from actsim.core.spec import Positive
from actsim.model.base import AMOUNT, Model
from actsim.model.job import Job
from actsim.model.registry import Kind, register
from actsim.reporting.canvas import Picture, canvas
from actsim.stats.moments import Moments
from actsim.streams.layout import BLOCK
from actsim.streams.pcg_kernel import one_for_each_path


class HailJob(Job):
    """Each year's loss is uniform from 0 to `most`."""

    most: Positive

    def law_tables(self):
        return {"most": np.array([self.most])}


@dataclass
class Gathered:
    loss: Moments


class MeanPass:
    needs = ("loss",)

    def empty(self):
        return Gathered(Moments())

    def add(self, summary, paths):
        summary.loss.add(paths.batch["loss"])


class HailModel(Model):
    variables = {"loss": AMOUNT}
    draws_per_path = 1

    def __init__(self, job, laws):
        self.job, self.most = job, laws["most"][0]

    def simulate(self, start, out, state):
        source, (block, offset) = self.job.stream.source, divmod(start, BLOCK)
        one_for_each_path(source.table, source.cursor(block, 0), offset, out["loss"])
        out["loss"] *= self.most

    def first_pass(self):
        return MeanPass()

    def results(self, summaries):
        loss = summaries[0].loss
        row = {"peril": "hail", "cost": loss.mean, "give_or_take": loss.mean_se, "true": self.job.most / 2}
        return actsim.Results(kind="hail", title="Hail", tables={"costs": pd.DataFrame([row])})


def calculated(job, method):
    return actsim.Results(kind="hail", tables={"costs": pd.DataFrame([{"peril": "hail", "cost": job.most / 2}])})


def pictures(results):
    figure, axes = canvas("Hailstones", "", "Cost")
    axes.bar([0], results.tables["costs"]["cost"])
    yield Picture("costs", figure, "One bar.")


COSTS = TableSchema("costs", "What hail costs.", ("peril",), (Column("cost", "give_or_take", "true"),), overview=True)
register(Kind(HailJob, HailModel, calculated, Presentation("hail", (COSTS,), pictures)))
JOB = {"kind": "hail", "paths": 8192, "most": 10, "store": {"chunk": 2048}}


def test_it_runs_resumes_and_verifies(run, client):
    first = run(JOB)
    extended = actsim.run(first, paths=16_384, client=client)
    assert (extended.work["reused"], extended.work["simulated"]) == (4, 4)
    assert extended.table("costs").equals(run(JOB, paths=16_384).table("costs"))
    assert extended.table("costs")["cost"][0] == pytest.approx(5, abs=4 * 10 / np.sqrt(12 * 16_384))
    assert float(extended.paths["loss"].max()) < 10
    assert actsim.verify(extended, client=client).table("problems").empty
    assert actsim.exact(JOB).table("costs")["cost"][0] == 5


def test_it_compares_and_reports(run, client, tmp_path):
    a, b = run(JOB), run(JOB | {"most": 20})
    compared = actsim.compare(a, b, client=client)
    change, own = compared.table("costs").iloc[0], a.table("costs").iloc[0]
    assert change["difference"] == pytest.approx(own["cost"])
    assert change["unpaired_se"] == pytest.approx(np.sqrt(5) * own["give_or_take"])
    report = actsim.report(a, tmp_path / "hail.html").read_text()
    assert all(words in report for words in ("What hail costs.", "Hailstones", f">{own['cost']:.3f} ±"))
    assert "difference" in actsim.report(compared, tmp_path / "change.html").read_text()
