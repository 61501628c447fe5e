import pickle

import pytest

import actsim
from actsim.errors import InputError, with_flags
from tests.support import contracts


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("choose one with --sheet", "choose one with sheet="),
        ("replace it with --overwrite", "replace it with overwrite=True"),
        ("give --zero-exposure drop, or --zero-exposure 0.5", 'give zero_exposure="drop", or zero_exposure=0.5'),
        ("with --totals keep or drop", 'with totals="keep" or "drop"'),
        ("give --count 'claims' or --count none", "give count='claims' or count=\"none\""),
        ("--set store.keep_paths=false gives", 'set={"store.keep_paths": False} gives'),
        ("mend them with `actsim verify s --repair`", "mend them with `actsim verify s --repair`"),
        ("'--x' is not a number; a--b.csv", "'--x' is not a number; a--b.csv"),
    ],
)
def test_in_python_an_error_names_arguments(written, in_python):
    error = pickle.loads(pickle.dumps(InputError(written)))
    assert (str(error), with_flags(error)) == (in_python, written)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"set": ["paths=1"]}, "set: must be a dict"),
        ({"worker": 1}, "worker: unknown argument; did you mean 'workers'"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        actsim.run(contracts(), tmp_path / "store", **arguments)
