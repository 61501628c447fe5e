"""Conditions on rows, against pandas' own comparisons."""

import pandas as pd
import pytest

import actsim
from actsim import InputError
from actsim.files.tables.reading import read_table
from tests.support import command, contracts, public, write_job

POLICIES = pd.DataFrame(
    {
        "area": ["A", "B", "C", "A", "B", "A,B", None],
        "age": [18, 25, 31, 47, 25, 66, 9],
        "band": ["<25", "25+", "25+", "25+", "25+", "25+", "<25"],
        "day": pd.date_range("2023-11-20", periods=7, freq="15D").strftime("%Y-%m-%d"),
        "amount": [110.0, 2300.0, 370.0, 4100.0, 590.0, 6700.0, 77.0],
    }
)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("area=A", "area == 'A'"),
        ("area != A", "area != 'A'"),
        ("area=B,C", "area in ['B', 'C']"),
        ("area!=[B, C]", "area not in ['B', 'C']"),
        ("area=A,B", "area == 'A,B'"),
        ("area=", "area != area"),
        ("age>=25", "age >= 25"),
        ("age>25", "age > 25"),
        ("age<25", "age < 25"),
        ("AGE <= 2.5e1", "age <= 25"),
        ("age=25.0", "age == 25"),
        ("band=<25", "age < 25"),
        ("day>=2024-01", "day >= '2024'"),
        (["age>18", "age<47", "area=B,C"], "18 < age < 47"),
        ({"area": ["A", "C"], "age": {">": 18, "<=": 47}}, "area in ['A', 'C'] and age > 18"),
        ({"age>=": 25, "area!=": "A"}, "age >= 25 and area != 'A'"),
        ({"age": ">=31"}, "age >= 31"),
    ],
)
def test_conditions(where, query, tmp_path):
    POLICIES.to_csv(tmp_path / "policies.csv", index=False)
    for source in (POLICIES, tmp_path / "policies.csv"):
        assert read_table(source, where=where).numbers("amount").tolist() == POLICIES.query(query)["amount"].tolist()


@pytest.mark.parametrize(
    ("where", "message"),
    [
        *((text, "is no condition") for text in ["area", "area<>A", "area~=A", "=A", "area in A"]),
        *((text, "write COLUMN=VALUE") for text in ["area==A", "age=>5", "age=<25"]),
        ("area>A", "needs numbers"),
        ("age>1,5", "write a number as 1.5"),
        ("age>1.000", "could be misread"),
        ("age>18 and age<30", "write a number"),
        ("area=A,D", "no row has area = D"),
        ("area!=a", "no row has area = a"),
        ("area=A|B", "no row has area = A|B; write COLUMN=VALUE"),
        ("age>99", "no rows of data that meet age>99"),
        ({"age": {"above": 5}}, "takes the keys"),
        ({"age": {">": [5, 6]}}, "has a list"),
        (5, "write COLUMN=VALUE"),
    ],
)
def test_anything_else_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        read_table(POLICIES, where=where)


@pytest.mark.parametrize(("where", "policies"), [("area!=A", 51_544), ("agecat>=5", 17_283)])
def test_motor_policies(where, policies):
    found = actsim.fit(public("datacar.csv"), laws=["poisson"], where=where)
    assert found.table("summary")["policies"][0] == policies
    assert f"read {policies:,} rows where {where}" in found.notes[-1]


@pytest.mark.slow
def test_a_store_keeps_the_account_of_its_jobs_files(tmp_path, run, client):
    POLICIES.to_csv(file := tmp_path / "policies.csv", index=False)
    severity = {"law": "observed", "file": str(file), "where": ["age>=25", "area!=A"]}
    first = run(write_job(tmp_path, contracts(severity=severity)))
    file.unlink()
    line = "read 4 rows where area!=A and age>=25, with 'amount' (total 9,960)"
    assert first.inputs["severity"]["values"] == [2300, 370, 590, 6700]
    extended = actsim.run(first.store, paths=30_000, client=client)
    for found in (first, extended, actsim.open(first.store), actsim.exact(first.store)):
        assert line in found.notes[-1]
        assert "3 (by the filter): rows 2, 5, 8" in found.table("reading")["text"].tolist()
    assert "by the filter" in actsim.report(first.store, tmp_path / "report.html").read_text()
    assert "3 left out" in " ".join(command("show", first.store).stderr.split())
    assert "reading" not in actsim.exact(first.store, set={"severity.values": [1, 2]}).tables
