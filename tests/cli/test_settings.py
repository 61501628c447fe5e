"""Settings that reach into a job's lists."""

import pytest

from actsim import InputError
from actsim.model.loading import load_job
from tests.support import contracts, layer, portfolio

TWO = portfolio(treaties=[layer("low", 1, 1), layer("1.5m xs [2m]", 2, 1)])


def treaties(job, settings):
    return [(each["name"], each["retention"]) for each in load_job(job, settings).plain()["treaty"]]


@pytest.mark.parametrize("key", ["treaty.2", "treaty[2]"])
def test_a_whole_section_after_the_last_is_added(key):
    assert treaties(TWO, {key: layer("top", 3, 1), "treaty.top.retention": 4})[1:] == [("1.5m xs [2m]", 2), ("top", 4)]


def test_a_job_with_no_treaty_can_be_given_one():
    job = {key: value for key, value in TWO.items() if key != "treaty"}
    assert treaties(job, {"treaty.0": layer("top", 3, 1)}) == [("top", 3)]
    with pytest.raises(InputError, match=r"treaty\.0"):
        load_job(job, {"treaty.top": layer("top", 3, 1)})


@pytest.mark.parametrize("entry", [".1", "[1]", ".1.5m xs [2m]", "[1.5m xs [2m]]"])
def test_an_entry_is_picked_by_its_position_or_any_name(entry):
    assert treaties(TWO, {f"treaty{entry}.retention": 9}) == [("low", 1), ("1.5m xs [2m]", 9)]


@pytest.mark.parametrize(
    ("key", "value"), [("treaty.3", {}), ("treaty.2.limit", 1), ("treaty.top", {}), ("treaty.-1", {})]
)
def test_an_entry_that_is_not_there_is_refused_with_the_way_to_add_one(key, value):
    with pytest.raises(InputError, match=r"low.*0 to 1.*treaty\.2$"):
        load_job(TWO, {key: value})


def test_an_entry_cannot_be_taken_away_nor_a_default_list_cut_short():
    with pytest.raises(InputError, match="null"):
        load_job(TWO, {"treaty.low": None})
    with pytest.raises(InputError, match="tables.levels"):
        load_job(contracts(), {"tables.levels.0": 0.9})


@pytest.mark.parametrize("key", ["title", "currency", "origin"])
def test_a_blank_label_is_none(key):
    assert load_job(contracts(**{key: ""})).plain() == load_job(contracts(), {key: " "}).plain()
    assert key not in load_job(contracts(**{key: ""})).plain()


def test_a_position_counted_from_one_adds_no_number():
    with pytest.raises(InputError, match="0 to 1"):
        load_job(contracts(), {"tables.sizes.2": 100})
