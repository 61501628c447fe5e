"""An unused column that could change the answer draws a question or a warning, in every reader."""

import numpy as np
import pandas as pd
import pytest

import actsim
from actsim import InputError
from tests.support import DATA, codes

TABLES = DATA / "tables"
COUNTS = [0, 0, 1, 0, 1, 0, 2, 0, 0, 1]
YEARS = [0.5, 0.25, 1, 0.75, 0.5, 0.25, 1, 0.25, 0.75, 0.75]
AMOUNTS = [1250.5, 830.25, 15400.75, 2210.1, 560.4, 7800.9, 3120.35, 940.6, 22750.8, 1675.2]
FIRE = {"name": "fire", "frequency": {"law": "poisson", "mean": 1}, "severity": {"law": "exponential", "mean": 30}}
LAYER = {"name": "x", "type": "excess_of_loss", "retention": 150, "limit": 100}
PROGRAMME = {"kind": "portfolio", "class": [FIRE], "treaty": [LAYER]}


def about(results, heading):
    return [warning for warning in results.warnings if repr(heading) in warning]


def counts(columns, **options):
    return actsim.fit(pd.DataFrame({"claims": COUNTS, **columns}), laws=["poisson"], **options)


def amounts(columns, **options):
    return actsim.fit(pd.DataFrame({"amount": AMOUNTS, **columns}), laws=["exponential"], **options)


def totals(results):
    return results.table("summary").loc[0, ["claims", "amount"]].tolist()


def test_an_exposure_under_an_unusual_heading_is_asked_about():
    file = TABLES / "exposure-name.csv"
    with pytest.raises(InputError, match="exposure='Exp_weights'"):
        actsim.fit(file, claims="Clm_Count", laws=["poisson"])
    for answer, mean in (({"exposure": "Exp_weights"}, 5 / 6), ({"ignore": "Exp_weights"}, 0.5)):
        found = actsim.fit(file, claims="Clm_Count", laws=["poisson"], **answer)
        assert found.law["frequency"]["mean"] == pytest.approx(mean)
        assert not about(found, "Exp_weights")


@pytest.mark.parametrize("heading", ["Expo", "EarnedCarYears", "Duration", "Risikojahre", "Looptijd", "time at risk"])
def test_heading_and_values_together_are_a_question(heading):
    with pytest.raises(InputError, match=heading):
        counts({heading: YEARS})


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Ekspozycja", YEARS),
        ("w", [12, 12, 3, 12, 7, 12, 12, 5, 12, 9]),
        ("dias", [365, 365, 30, 365, 170, 365, 366, 52, 365, 9]),
        ("Duration", [1.5, 3.2, 0.3, 2.25, 4.1, 1, 1, 2, 0.5, 3]),
        ("Exp", [0.5] * 10),
        ("Years with company", [12, 12, 3, 12, 7, 12, 12, 5, 12, 9]),
        ("Days", [120, 300, 45, 365, 200, 91, 17, 230, 310, 64]),
        ("Years observed", [3, 5, 1, 2, 4, 4, 1, 2, 5, 3]),
        ("offset", np.log(YEARS)),
        ("Months insured", [3, 6, 9, 12, 11, 2, 7, 5, 4, 10]),
        ("Vehicle years", [3.5, 2, 14, 1, 6, 2.5, 20, 1, 1, 7]),
    ],
)
def test_either_alone_is_a_warning(heading, values):
    assert about(counts({heading: values}), heading)
    assert not about(counts({heading: values}, ignore=[heading]), heading)
    assert not about(counts({heading: values, "exposure": YEARS}), heading)


def test_rating_factors_draw_nothing():
    factors = {
        "NCD": [0, 0.1, 0.2, 0.3, 0.5, 0.5, 0.4, 0.1, 0.2, 0.6],
        "Bonus-malus": [0.5, 0.5, 0.64, 1, 0.85, 0.5, 0.95, 0.72, 0.5, 0.9],
        "Driving exp": [3, 22, 14, 1, 6, 25, 20, 1, 1, 7],
        "Weight": [1200, 980, 1430, 1100, 1250, 1800, 1340, 990, 1010, 1500],
        "Month": [1, 12, 3, 12, 7, 12, 2, 5, 12, 9],
        "Area": list("ABABABCCAB"),
    }
    assert counts(factors).warnings == counts({}).warnings


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Our share", [0.25, 0.5] * 5),
        ("Signed line", ["12.5%", "40%"] * 5),
        ("Udział", [0.25, 1] * 5),
        ("Our %", [25, 12.5] * 5),
        ("Order", ["33%", "17%"] * 5),
        ("Quote", [0.25, 0.5] * 5),
        ("FX rate", [1, 1.17] * 5),
        ("Basis", ["Gross", "Net of RI"] * 5),
        ("Scenario", ["today", "warmer"] * 5),
        ("Censored", [0, 1] * 5),
        ("Currency", ["EUR", "JPY"] * 5),
        ("Moneda", ["EUR", "USD"] * 5),
        ("Std dev", np.multiply(AMOUNTS, 0.31)),
        ("Deductible", [250, 500] * 5),
        ("Policy limit", [22750.8] * 10),
        ("As at", ["2022-12-31", "2023-12-31"] * 5),
    ],
)
def test_what_could_change_the_amounts_is_a_warning(heading, values):
    assert about(amounts({heading: values}, amount="amount"), heading)
    assert amounts({heading: values}, ignore=heading).warnings == amounts({}).warnings


def test_an_ordinary_bordereau_draws_nothing():
    columns = {
        "Claim No": [f"C{number}" for number in range(10)],
        "Line": [1, 2, 3, 1, 2, 3, 1, 2, 3, 1],
        "Currency": "EUR",
        "Share": 1,
        "Status": ["paid", "reported"] * 5,
        "Limit": 1e6,
        "Loss ratio": [0.5, 0.75] * 5,
        "Valuation date": ["2022-12-31", "2023-12-31"] * 5,
    }
    found = amounts(columns)
    assert found.warnings == amounts({}).warnings
    assert totals(found) == pytest.approx([10, sum(AMOUNTS)])


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"Claim No": np.repeat(range(101, 106), 2)}, ["gross", "net"] * 5),
        ({"Claim No": np.repeat(range(101, 106), 2)}, [1, 2] * 5),
        ({"Claim No": [1, 1, 2, 3, 4, 5, 6, 7, 8, 9]}, [f"2023-03-{day}" for day in range(11, 21)]),
        ({"Claim No": [1, 1, 2, 3, 4, 5, 6, 7, 8, 9]}, [1, 2, 1, 1, 1, 1, 1, 1, 1, 1]),
        ({"Akta": [f"A{n}" for n in (1, 1, 2, 2, 3, 4, 5, 6, 7, 8)], "Date": "2021-03-14"}, [1, 2, 1, 2, *[1] * 6]),
        ({"Date of loss": np.repeat([f"2021-03-{day}" for day in range(11, 16)], 2)}, ["a", "b"] * 5),
    ],
)
def test_twins_are_seen_under_any_heading(keys, values):
    assert about(amounts({**keys, "Rodzaj": values}), "Rodzaj")


def test_twins_are_answered_by_a_filter():
    found = amounts({"Claim No": np.repeat(range(101, 106), 2), "Basis": ["a", "b"] * 5}, where="Basis=b")
    assert not about(found, "Basis")
    assert totals(found) == pytest.approx([5, sum(AMOUNTS[1::2])])


def test_a_policy_may_have_a_row_for_each_year_but_not_for_each_copy():
    policies = {"Policy": np.repeat(list("abcde"), 2), "exposure": 1}
    assert about(counts(policies | {"Run": ["x", "y"] * 5}), "Run")
    assert not about(counts(policies | {"Ano": [2022, 2023] * 5}), "Ano")


def test_a_triangle_of_counts_is_not_added_up_in_silence():
    triangle = {"year": [2021, 2021, 2021, 2022, 2022, 2023], "claims": [40, 52, 55, 47, 60, 44]}
    for heading, values in (
        ("Dev", [1, 2, 3, 1, 2, 1]),
        ("Rok", [2021, 2022, 2023, 2022, 2023, 2023]),
        ("View", ["reported", "ultimate"] * 3),
    ):
        assert about(actsim.fit(pd.DataFrame(triangle | {heading: values}), laws=["poisson"]), heading)


def test_tables_that_need_one_row_a_key_name_the_column_that_splits_them():
    tally = pd.DataFrame({"claims": [0, 1, 2] * 2, "policies": [90, 9, 1, 80, 15, 5], "Set": list("aaabbb")})
    with pytest.raises(InputError, match="'Set'"):
        actsim.structure(tally)
    rows = [(c, y, view, 100.0, 7.0 + y % 3) for c in "ab" for y in (2022, 2023) for view in ("old", "new")]
    experience = pd.DataFrame(rows, columns=["class", "year", "View", "weight", "loss"])
    with pytest.raises(InputError, match="'View'"):
        actsim.credibility(experience, by="class", period="year", weight="weight", loss="loss")


def test_the_exposure_of_a_burn_is_not_passed_over():
    listing = pd.DataFrame({"year": [2021, 2021, 2022, 2022], "amount": [160.5, 170, 220, 90]})
    assert about(actsim.burn(listing.assign(Exposure=[50, 50, 90, 90]), PROGRAMME), "Exposure")
    book = pd.DataFrame({"year": [2021, 2022], "policies": [50, 90], "Earned exposure": [31.5, 84]})
    assert about(actsim.burn(listing, PROGRAMME, exposure=book), "Earned exposure")
    assert not about(actsim.burn(listing, PROGRAMME, exposure=book, ignore="policies"), "Earned exposure")


@pytest.mark.slow
def test_a_warning_reaches_a_job_and_a_key_answers_it(tmp_path):
    pd.DataFrame({"amount": AMOUNTS, "Share": [0.25, 0.5] * 5}).to_csv(tmp_path / "claims.csv", index=False)

    def job(**keys):
        severity = {"law": "observed", "file": str(tmp_path / "claims.csv"), **keys}
        return {"kind": "portfolio", "paths": 1000, "class": [FIRE | {"severity": severity}]}

    assert about(actsim.exact(job()), "Share")
    assert about(actsim.run(job(), tmp_path / "a.zarr"), "Share")
    assert len(about(actsim.open(tmp_path / "a.zarr"), "Share")) == 1
    assert not about(actsim.exact(job(ignore=["Share"])), "Share")


@pytest.mark.parametrize(
    ("values", "matters"),
    [
        ([0.25, 0.5, 1, 1], True),
        ([2022, 2023] * 2, True),
        (["gross", "net"] * 2, True),
        (["EUR", "JPY"] * 2, True),
        (["shops", "offices"] * 2, False),
    ],
)
def test_what_could_change_a_risk_profile_under_any_heading(values, matters):
    risks = pd.DataFrame(
        {"From": [0, 0, 500, 500], "To": [500, 500, 900, 900], "Premium": [2, 3, 9, 7], "Udział": values}
    )
    job = {"kind": "portfolio", "class": [{"name": "a", "risks": {"file": risks, "loss_ratio": 0.5, "curve": 3}}]}
    assert bool(about(actsim.exact(job), "Udział")) == matters


def test_each_claim_is_taken_at_its_latest_valuation():
    file = TABLES / "valuations.csv"
    assert totals(actsim.fit(file, laws=["exponential"])) == [4, 100 + 300 + 250 + 200]
    assert totals(actsim.fit(file, laws=["exponential"], ignore="Valuation date")) == [8, 1520]
    assert totals(actsim.fit(file, laws=["exponential"], where="Valuation date<=2022-12-31")) == [3, 90 + 340 + 180]
    burnt = actsim.burn(file, PROGRAMME, first_day=2021, last_day=2023)
    assert burnt.table("treaties")["mean"].tolist() == pytest.approx([(100 + 100 + 50) / 3])


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("As at", "31/12/{}"),
        ("Stichtag", "31.12.{}"),
        ("Date d'arrêté", "31 déc. {}"),
        ("EvalDate", "{}1231"),
        ("Peildatum", "{}"),
        ("Valuation quarter", "Q4 {}"),
        ("Date de situation", "déc. {}"),
        ("Valuation", "YE{}"),
        ("Valuation", {2021: "Dec-21", 2022: "Jun-22", 2023: "Mar-23"}.get),
        ("Valuation", {2021: "Q4 21", 2022: "Q2 22", 2023: "Q1 23"}.get),
        ("Stichtag", {2021: "12.2021", 2022: "06.2022", 2023: "03.2023"}.get),
        ("Dev", lambda year: f"Mth {24 * (year - 2020)}"),
        ("Dev", lambda year: f"{6 * (year - 2020)}m"),
        ("Development month", lambda year: 6 * (year - 2020)),
    ],
)
def test_valuations_in_any_spelling_and_order(heading, spelling):
    claims = pd.read_csv(TABLES / "valuations.csv").sample(frac=1, random_state=1)
    years = claims.pop("Valuation date").str[:4].astype(int)
    claims[heading] = years.map(spelling if callable(spelling) else spelling.format)
    assert totals(actsim.fit(claims, laws=["exponential"])) == [4, 850]


def test_valuations_under_an_unknown_heading_are_a_warning_until_named():
    claims = pd.read_csv(TABLES / "valuations.csv").rename(columns={"Valuation date": "Wycena"})
    assert about(actsim.fit(claims, laws=["exponential"]), "Wycena")
    found = actsim.fit(claims, laws=["exponential"], valuation="Wycena")
    assert totals(found) == [4, 850]
    assert not about(found, "Wycena")


@pytest.mark.parametrize("heading", ["Incremental paid", "Payment", "Paid"])
def test_movements_are_not_taken_for_totals(heading):
    claims = pd.read_csv(TABLES / "valuations.csv").drop(columns="Incurred")
    claims[heading] = [60, 30, 10, 340, 5, 180, 70, 200]
    with pytest.raises(InputError, match="movement"):
        actsim.fit(claims, laws=["exponential"], amount=heading)


def test_numbers_that_start_again_each_year_are_not_one_claim():
    years = np.repeat([2021, 2022], 5)
    columns = {"Claim No": [1, 2, 3, 4, 5] * 2, "year": years, "As at": [f"{year}-12-31" for year in years]}
    assert totals(amounts(columns)) == pytest.approx([10, sum(AMOUNTS)])


def test_a_valuation_is_refused_where_it_would_do_nothing():
    with pytest.raises(InputError, match="valuation"):
        counts({"When": [2022, 2023] * 5}, valuation="When")


def test_dates_of_cover_show_part_years():
    starts = pd.date_range("2022-01-13", periods=10, freq="17D")
    assert about(counts({"Od": starts, "Do": pd.Timestamp("2022-12-31")}), "Do")
    assert not about(counts({"Od": starts, "Do": starts + pd.Timedelta(days=364)}), "Do")


def test_a_number_of_policies_is_not_passed_over():
    tally = {"NbPol": [50, 40, 4, 12, 7, 30, 1, 9, 22, 3]}
    assert about(counts(tally), "NbPol")
    assert not about(counts(tally, policies="none"), "NbPol")


@pytest.mark.parametrize(("heading", "is_size"), [("Earned premium", True), ("Pojazdy", True), ("Paid", False)])
def test_yearly_counts_beside_the_size_of_their_book(heading, is_size):
    years = pd.DataFrame({"year": range(2019, 2023), "claims": [50, 61, 80, 99], heading: [1000, 1300, 1700, 2100]})
    assert bool(about(actsim.fit(years, laws=["poisson"]), heading)) == is_size


def test_a_valuation_in_two_columns():
    rows = [("A", 12, 2021, 60), ("A", 3, 2022, 80), ("A", 6, 2022, 90), ("B", 6, 2022, 340), ("C", 12, 2021, 180)]
    claims = pd.DataFrame(rows, columns=["Claim", "Valuation month", "Valuation year", "Incurred"])
    assert totals(actsim.fit(claims, laws=["exponential"])) == [3, 90 + 340 + 180]


@pytest.mark.parametrize(
    ("numbers", "years"), [(["A", None, "B", "C", "D"], [1, 2, 1, 1, 1]), (list("AAABC"), [1, 1, 2, 1, 1])]
)
def test_valuations_that_cannot_be_matched_are_a_warning(numbers, years):
    claims = pd.DataFrame({"Claim": numbers, "As of": np.add(years, 2020), "Incurred": AMOUNTS[:5]})
    assert about(actsim.fit(claims, laws=["exponential"], totals="keep"), "As of")


def test_twins_are_seen_in_a_long_table_of_two_stacked_copies():
    policies = np.tile(np.arange(15_000), 2)
    book = pd.DataFrame({"Policy": policies, "claims": policies % 7 // 6, "Run": np.repeat(["x", "y"], 15_000)})
    assert about(actsim.fit(book, laws=["poisson"]), "Run")


@pytest.mark.parametrize(("heading", "is_size"), [("Holders", True), ("Insured", True), ("Payment", False)])
def test_cells_of_a_tariff_beside_their_size(heading, is_size):
    cells = pd.DataFrame(
        {"zone": list("aabbcc"), heading: [97, 64, 246, 1680, 284, 536], "claims": [8, 0, 20, 156, 3, 54]}
    )
    assert bool(about(actsim.fit(cells, laws=["poisson"], rows="policies"), heading)) == is_size


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Settlement lag", [3, 40, 5, 8, 2]),
        ("KM-Stand", [30_000, 41_000, 35_000, 38_000, 52_000]),
        ("Valuation", [9000, 400, 3000, 700, 20_000]),
    ],
)
def test_a_lag_a_mileage_or_a_value_takes_no_row_away(heading, values):
    claims = pd.DataFrame({"Claim": list("AABCD"), heading: values, "Amount": [100, 250, 900, 330, 55]})
    assert totals(actsim.fit(claims, laws=["exponential"])) == [5, 1635]


def test_valuations_with_the_month_packed_first_are_not_ordered_as_numbers():
    claims = pd.DataFrame({"Claim": list("AAB"), "As at": ["1221", "0622", "0622"], "Incurred": [100, 150, 55]})
    with pytest.raises(InputError, match="As at"):
        actsim.fit(claims, laws=["exponential"])


def test_each_cedant_numbers_its_own_claims():
    columns = {"Cedant": np.repeat(["X", "Y"], 5), "Claim No": [1, 2, 3, 4, 5] * 2}
    found = amounts(columns | {"As at": np.repeat(["2022-06-30", "2022-12-31"], 5)})
    assert totals(found) == pytest.approx([10, sum(AMOUNTS)])


@pytest.mark.parametrize("named", ["Valuation date", "Year"])
def test_a_named_valuation_beside_its_own_year(named):
    claims = pd.read_csv(TABLES / "valuations.csv").drop(columns="Date of loss")
    claims["Year"] = claims["Valuation date"].str[:4]
    assert totals(actsim.fit(claims, laws=["exponential"], valuation=named)) == [4, 850]


@pytest.mark.parametrize(
    ("kind", "heading", "mean"), [("events", "Cov", 150), ("events", "Volatility", 150), ("risks", "Order", 2.5)]
)
def test_a_vague_heading_does_not_stop_a_job(kind, heading, mean):
    columns = (
        {"Rate": [0.02, 0.005], "Loss": [1500, 24_000]} if kind == "events" else {"TIV": [100, 600], "Premium": [2, 3]}
    )
    section = {"file": pd.DataFrame(columns | {heading: [0.25, 0.5]})}
    section |= {"loss_ratio": 0.5, "curve": 3} if kind == "risks" else {}
    found = actsim.exact({"kind": "portfolio", "class": [{"name": "a", kind: section}]})
    assert found.table("moments")["mean"].iloc[0] == pytest.approx(mean)
    assert about(found, heading)


@pytest.mark.parametrize(
    ("fit", "heading", "values", "others"),
    [
        (amounts, "Sample weight", [1.5, 20] * 5, {}),
        (counts, "Sample weight", [1.5, 20] * 5, {"Exposure": YEARS}),
        (amounts, "Unit", ["EUR", "kEUR"] * 5, {}),
        (counts, "Earned exposure", YEARS, {"Exposure": 1}),
        (counts, "Term", [6, 12] * 5, {}),
        (counts, "Term", [6] * 9 + [12], {}),
    ],
)
def test_a_column_that_is_easily_missed_is_a_warning(fit, heading, values, others):
    assert codes(about(fit(others | {heading: values}), heading)) == ["unused_column"]
    assert not about(fit(others | {heading: values}, ignore=heading), heading)


def test_the_same_columns_draw_nothing_where_they_change_nothing():
    assert amounts({"Sample weight": 1, "Unit": "EUR"}).warnings == amounts({}).warnings
    assert not about(counts({"Exposure": YEARS, "Earned exposure": YEARS}), "Earned exposure")
    assert not about(counts({"Exposure": 1, "Earned exposure": YEARS}, exposure="Exposure"), "Earned exposure")


@pytest.mark.parametrize(("heading", "expected"), [("Peril", []), ("Set", ["split_rows"])])
def test_the_perils_of_a_year_are_no_twins(heading, expected):
    table = pd.DataFrame({"Year": np.repeat(range(1, 6), 2), heading: ["wind", "quake"] * 5, "Loss": AMOUNTS})
    found = actsim.exact({"kind": "portfolio", "class": [{"name": "a", "years": {"file": table, "count": 5}}]})
    assert codes(about(found, heading)) == expected


@pytest.mark.parametrize(("label", "is_warned"), [("Top 1", True), ("P95", True), ("C11", False)])
def test_a_footer_whose_label_has_a_digit(label, is_warned):
    table = pd.DataFrame({"Claim No": [*(f"C{n}" for n in range(10)), label], "amount": [*AMOUNTS, 19_443.28]})
    assert ("possible_total" in codes(actsim.fit(table, laws=["gamma"]).warnings)) == is_warned
    assert totals(actsim.fit(table, laws=["gamma"], totals="drop"))[0] == 11 - is_warned


def test_a_policy_numbered_like_a_percentile_is_data():
    table = pd.DataFrame({"Policy": [f"P{n}" for n in range(86, 96)], "amount": AMOUNTS})
    assert "possible_total" not in codes(actsim.fit(table, laws=["gamma"]).warnings)


def test_dashes_that_are_taken_as_units_are_noted(tmp_path):
    (tmp_path / "a.csv").write_text("Region,Claims,Exposure\n,-,-\nA,1,0.5\nB,0,1\nC,3,1\n")
    assert "dashes_as_units" in codes(actsim.fit(tmp_path / "a.csv", laws=["poisson"]).notes)


@pytest.mark.parametrize("kind", ["events", "risks"])
@pytest.mark.parametrize("place", [0, 4])
def test_a_total_with_no_word_in_a_models_output(kind, place):
    rows = np.array([[0.25, 1500], [0.5, 24_000], [0.125, 830], [0.0625, 7800]])
    headings = ["Rate", "Loss"] if kind == "events" else ["Premium", "TIV"]
    section = {"file": pd.DataFrame(np.insert(rows, place, rows.sum(axis=0), axis=0), columns=headings)}
    section |= {"loss_ratio": 1, "curve": 3} if kind == "risks" else {}

    def mean(**rule):
        return actsim.exact({"kind": "portfolio", "class": [{"name": "a", kind: section | rule}]}).table("moments")[
            "mean"
        ][0]

    with pytest.raises(InputError, match=f"row {place + 1}:"):
        mean()
    assert mean(totals="drop") == pytest.approx(rows[:, 0] @ rows[:, 1] if kind == "events" else rows[:, 0].sum())
    assert mean(totals="keep") > 1.9 * mean(totals="drop")
