"""Dated listings, against Python's own calendar."""

import datetime

import numpy as np
import pandas as pd
import pytest

from actsim.errors import InputError
from actsim.files.claims.listings import listing_layout, read_listing
from actsim.files.tables.reading import read_table
from tests.support import codes

DAYS = [datetime.date(1996, 1, 3) + datetime.timedelta(37 * step) for step in range(79)]


def read(dates, order_matters=False, columns=(), **options):
    amounts = np.random.default_rng(1).lognormal(5, 1, len(dates)).round(2)
    frame = pd.DataFrame({"date": dates, "loss": amounts, **dict(columns)})
    table = read_table(frame, listing_layout(options))
    return read_listing(table, options, order_matters=order_matters)


def daily(first, last, step=2):
    return pd.date_range(first, last, freq=f"{step}D").strftime("%Y-%m-%d").tolist()


SUMMERS = [day for year in (2018, 2019, 2020) for day in daily(f"{year}-05-01", f"{year}-08-31")]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d", "%Y-%m-%dT23:59:00+02:00", "%Y/%m/%d 01:02", "%d/%m/%Y", "%m/%d/%Y 11:30 PM", "%d.%m.%Y",
        "%d. %m. %Y", "%d/%m/%y", "%m-%d-%y", "%y-%m-%d", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%A, %B %dth, %Y",
        "%d%b%Y:00:00:00", "%Y%m%d", "%Y-%b-%d",
    ],
)  # fmt: skip
def test_spellings(form):
    assert read([day.strftime(form) for day in DAYS]).dates.tolist() == DAYS


def test_numbers_objects_and_other_languages(tmp_path):
    serials = [day.toordinal() - datetime.date(1900, 1, 1).toordinal() + 2.5 for day in DAYS]
    for cells in (serials, DAYS, pd.to_datetime(DAYS), [int(f"{day:%Y%m%d}") for day in DAYS]):
        assert read(cells).dates.tolist() == DAYS
    spelt = read(["1er février 2020", "3. März 2020", "14 juil. 2020", "2 mrt 2021", "May 2021"])
    assert spelt.dates.astype(str).tolist() == ["2020-02-01", "2020-03-03", "2020-07-14", "2021-03-02", "2021-05-01"]
    pd.DataFrame({"Date of loss": DAYS, "Incurred": np.arange(79) ** 1.5 + 1}).to_excel(tmp_path / "a.xlsx")
    assert read_listing(read_table(tmp_path / "a.xlsx", listing_layout({})), {}).dates.tolist() == DAYS


def test_bare_years_keep_those_with_no_claim():
    found = read([2018, 2015, 2018], last_day="2019-06-30")
    assert found.years.tolist() == [2015, 2016, 2017, 2018, 2019]
    assert found.claim_years.tolist() == [2018, 2015, 2018]
    assert found.shares.tolist() == [1, 1, 1, 1, 181 / 365]


def test_day_or_month_is_refused_only_where_it_matters():
    dates = ["01/02/2020", "03/09/2020", "05/11/2021"]
    assert read(dates).claim_years.tolist() == [2020, 2020, 2021]
    for options in ({"first_day": "2020-07-01"}, {"order_matters": True}):
        with pytest.raises(InputError, match="could be 2020-02-01 or 2020-01-02.*date_order='dmy'"):
            read(dates, **options)
    assert len(read(dates, first_day="2020-07-01", date_order="dmy").amounts) == 2
    assert len(read(dates, first_day="2020-07-01", date_order="mdy").amounts) == 1


def test_a_short_year_that_may_come_first_is_refused():
    dates = pd.date_range("2015-01-01", "2020-12-31", freq="17D")
    assert read(dates.strftime("%d-%m-%y")).years.tolist() == list(range(2015, 2021))
    with pytest.raises(InputError, match="date_order='ymd'"):
        read(dates.strftime("%y-%m-%d"))
    assert read(dates.strftime("%y-%m-%d"), date_order="ymd").years.tolist() == list(range(2015, 2021))


@pytest.mark.parametrize(
    ("dates", "window"),
    [
        (daily("2018-01-04", "2021-12-27"), "2018-01-01 to 2021-12-31"),
        (daily("2018-07-03", "2021-03-29"), "2018-07-01 to 2021-03-31"),
        (daily("2018-01-01", "2021-06-10", 1), "2018-01-01 to 2021-06-10"),
        (daily("2021-01-02", "2021-06-28"), "2021-01-01 to 2021-06-30"),
        (SUMMERS, "2018-01-01 to 2020-12-31"),
        (["2018-09-01", "2021-02-01"], "2018-01-01 to 2021-12-31"),
    ],
)  # fmt: skip
def test_years_are_whole_unless_a_gap_is_too_long_for_chance(dates, window):
    assert str(read(dates).window) == window


def test_inflation_and_exposure_in_each_form(tmp_path):
    dates = ["2020-03-01", "2021-03-01", "2021-05-01"]
    sizes = {2020: 50, 2021: 80, 2023: 100}
    (tmp_path / "sizes.csv").write_text("Year;Premium\n2020;50\n2021;80\n2023;100\n")
    for exposure in (sizes, pd.Series(sizes), "2020=50,2021=80,2023=100", tmp_path / "sizes.csv"):
        found = read(dates, exposure=exposure, inflation=0.1, to_year=2023, first_day="2020-02-01")
        assert found.volumes == pytest.approx([335 / 366 * 0.5, 0.8])
        assert found.inflated / found.amounts == pytest.approx([1.331, 1.21, 1.21])
        assert found.complete_above(100) == pytest.approx(133.1)
    assert read(dates, columns={"size": [50, 80, 80]}, exposure="size").volumes.tolist() == [0.625, 1]


def test_a_doubtful_window_is_warned_of():
    assert read(["1900-01-01", *daily("2020-01-01", "2020-12-31")]).warnings[0].code == "years_without_claims"
    assert codes(read([2020] * 9, exposure={2019: 1, 2020: 1}).warnings) == ["exposure_without_claims"]
    assert codes(read([2018, 2020]).warnings) == ["few_claims_a_year"]
    assert not read([2018, 2020], first_day=2015, last_day=2020).warnings


@pytest.mark.parametrize(
    ("dates", "options", "problem"),
    [
        (["2021-02-29", "2021-03-01"], {}, "row 1.*'2021-02-29' is not a date"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], {}, "row 3.*not a date in the order dmy"),
        (["13/01/2020"], {"date_order": "mdy"}, "not a date in the order mdy"),
        (["2020-01-01", None, "2020-01-03"], {}, "row 2.*has no date"),
        (["2020-01-01", "2020"], {}, "'2020' is not a date"),
        ([1, 2], {}, "'1' is not a date"),
        ([2020], {"inflation": 3}, "for 3% write 0.03"),
        ([2020], {"to_year": 2025}, "changes nothing"),
        ([2020], {"first_day": "01/02/2020"}, "write a date as"),
        ([2020], {"first_day": 2021}, "has no claim from"),
        ([2020], {"first_day": 2021, "last_day": 2020}, "after the last day"),
        ([2020, 2022], {"exposure": {2020: 1, 2022: 1}}, "none for 2021"),
        ([2020], {"exposure": {2020: 0}}, "despite claims"),
        ([2020], {"exposure": "sizes"}, "is no file"),
        ([2020, 2020], {"exposure": "size", "columns": {"size": [1, 2]}}, "differs within a year"),
        ([2020, 2021], {"columns": {"claims": [1, 2]}}, "may be several claims"),
    ],
)
def test_bad_input_is_refused(dates, options, problem):
    with pytest.raises(InputError, match=problem):
        read(dates, **options)


@pytest.mark.parametrize(
    "form", ["%Y-%m", "%Y/%m", "%Y%m", "%b-%Y", "%m/%Y", "%Y-%m-01", "%Y-%m-15", "%Y-%m-%d", "01-%b-%y"]
)
@pytest.mark.parametrize(("first", "last"), [("2023-01-01", "2023-12-31"), ("2020-03-01", "2024-11-30")])
def test_a_month_stands_for_all_its_days(form, first, last):
    months = pd.date_range(first, last, freq="ME").strftime(form)
    assert str(read(np.repeat(months, 20)).window) == f"{first} to {last}"


def test_quarters_and_a_time_that_cuts_one():
    quarters = np.repeat(["2023-01-01", "2023-04-01", "2023-07-01", "2023-10-01"], 60)
    assert read(quarters).shares.tolist() == [1] and not read(quarters).warnings
    assert codes(read(quarters, first_day="2023-02-01").warnings) == ["period_cut"]


@pytest.mark.parametrize("dates", [["2010/11", "2011/12"], [201107, 201108]])
def test_a_month_that_could_be_something_else_is_refused(dates):
    with pytest.raises(InputError, match="could be a month or"):
        read(dates)


def test_a_short_year_before_a_named_month():
    dates = pd.date_range("2015-01-01", "2020-12-31", freq="17D")
    with pytest.raises(InputError, match="date_order='ymd'"):
        read(dates.strftime("%y-%b-%d"))
    assert read(dates.strftime("%y-%b-%d"), date_order="ymd").dates.tolist() == dates.date.tolist()
    assert read(dates.strftime("%d-%b-%y")).dates.tolist() == dates.date.tolist()
    assert read(["31-Dec-22", "31-Dec-24"]).claim_years.tolist() == [2022, 2024]
    assert read(["85-Jul-09", "86-Jul-19"]).claim_years.tolist() == [1985, 1986]
