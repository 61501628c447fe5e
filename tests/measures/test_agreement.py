"""The check against exact figures reads a table's declaration, whatever its columns are called."""

import math

import pandas as pd
import pytest

from actsim.core.schemas import Column, Sampling, TableSchema
from actsim.measures.agreement import Agreement

SCHEMA = TableSchema(
    "toy",
    estimates=(
        Column("cost", "cost_error", "true_cost", sampling=Sampling.MEAN),
        Column("hit", exact="true_hit", sampling=Sampling.SHARE),
        Column("var", exact="true_var", interval=("low", "high"), sampling=Sampling.QUANTILE),
        Column("unchecked", "cost_error", "true_cost"),
    ),
)
ROW = {
    "name": "a",
    "level": 0.9,
    "unchecked": 99.0,
    "cost": 1.01,
    "cost_error": 0.01,
    "true_cost": 1.0,
    "hit": 0.101,
    "true_hit": 0.1,
    "var": 2.31,
    "low": 2.25,
    "high": 2.37,
    "true_var": math.log(10),
}


def warnings(changes, *, without=(), **options):
    table = pd.DataFrame([ROW | changes]).drop(columns=list(without))
    options = {"sizes": 10_000, "survival": lambda row, amount: math.exp(-amount)} | options
    agreement = Agreement()
    agreement.check(SCHEMA, table, **options)
    return agreement.warnings()


def test_estimates_within_chance_pass():
    assert warnings({}) == []


@pytest.mark.parametrize(
    ("column", "changes"),
    [("cost", {"cost": 1.2}), ("hit", {"hit": 0.2}), ("var", {"var": 3, "low": 2.9, "high": 3.1})],
)
def test_each_sampling_is_checked_by_its_declared_columns(column, changes):
    (warning,) = warnings(changes)
    assert warning.code == "disagreement" and f"{column} in toy (a at 90%)" in warning


def test_given_errors_replace_the_declared_ones():
    assert warnings({"cost": 1.2}, errors={"cost": pd.Series([0.2])}) == []


def test_each_row_may_have_its_own_size():
    assert warnings({"hit": 0.2}, sizes=pd.Series([20])) == []


def test_an_estimate_with_no_exact_column_is_passed_over():
    assert warnings({"cost": 1.2}, without=["true_cost"]) == []
