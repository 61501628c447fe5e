"""`help` on a public function is enough to use it: it names each parameter, and its example runs."""

import doctest
import inspect
import re

import pytest

import actsim
import actsim.sampling

NAMES = {name: getattr(module, name) for module in (actsim, actsim.sampling) for name in module.__all__}
FUNCTIONS = {name: item for name, item in NAMES.items() if inspect.isfunction(item)}
FUNCTIONS |= {"table": actsim.Results.table, "save_law": actsim.Calibration.save_law}
FUNCTIONS["save_job"] = actsim.Calibration.save_job


@pytest.mark.parametrize("name", FUNCTIONS)
def test_parameters_and_result_are_documented(name):
    text = inspect.getdoc(FUNCTIONS[name])
    entries = re.findall(r"(?m)^\S.*", text.partition("Parameters\n")[2].partition("Returns\n")[0])
    assert set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"} <= set(re.findall(r"\w+", " ".join(entries)))
    assert "Returns\n-------\n" in text


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {**FUNCTIONS[name].__globals__, "actsim": actsim}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(FUNCTIONS[name]), names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)
