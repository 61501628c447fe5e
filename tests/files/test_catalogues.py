"""Event loss tables, year loss tables and matrices of dependence, from their files."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import actsim
from actsim.errors import InputError
from actsim.losses.matrix_file import read_matrix
from actsim.losses.sources.catalogues.reading import read_catalogues
from tests.support import DATA, public

CASES = DATA / "catalogues"
RMS = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n"
VERISK = (
    "CatalogTypeCode,ModelCode,YearID,EventID,GroundUpLoss,GrossLoss\nSTC,21,1,5,9,7\nSTC,27,1,5,4,3\nRDS,21,1,8,99,99"
)


@pytest.fixture
def read(tmp_path):
    """Each class is given by its keys, of which `text` is the contents of its file."""

    def read(kind, *sections, names="abcde"):
        classes = []
        for name, section in zip(names, sections, strict=False):
            section = {"file": f"{name}.csv", **section}
            if "text" in section:
                (tmp_path / section["file"]).parent.mkdir(exist_ok=True)
                (tmp_path / section["file"]).write_text(section.pop("text"))
            classes.append({"name": name, kind: section})
        sources = []
        read_catalogues({"class": classes}, tmp_path, sources)
        read.notes = " ".join(entry["text"] for entry in sources)
        read.warnings = [entry["text"] for entry in sources if entry["item"] == "warning"]
        read.sections = [each[kind] for each in classes]
        return [{name: values.tolist() for name, values in each["arrays"].items()} for each in read.sections]

    return read


def yearly_mean(arrays):
    rates, scales, a, b = map(np.array, arrays.values())
    return rates @ (scales * np.divide(a, a + b, out=np.ones(len(a)), where=a > 0))


def gross_mean(job, **settings):
    return actsim.exact(job, set=settings).table("moments")["mean"][0]


@pytest.mark.parametrize(
    ("case", "kind", "sampled", "analytical"), [("plt-types", "years", 2000, 2025), ("elt-types", "events", 1900, 1930)]
)
def test_older_oasis_tables_hold_two_estimates(case, kind, sampled, analytical):
    job, where = CASES / f"{case}.toml", f"class.storm.{kind}.where"
    assert gross_mean(job) == pytest.approx(sampled)
    assert gross_mean(job, **{where: {"type": 1}}) == pytest.approx(analytical)
    with pytest.raises(InputError, match="type 1, 2"):
        gross_mean(job, **{where: {"type": [1, 2]}})


def test_a_sample_type_that_is_written_with_a_point(read):
    text = "period_no,event_id,type,mean\n1,7,1.0,10\n1,7,2.0,12"
    assert read("years", {"text": text, "count": 2})[0]["losses"] == [12]


def test_a_list_of_occurrences_has_the_headings_of_a_year_table(read, tmp_path):
    assert gross_mean(CASES / "trials.toml") == pytest.approx(2910.25)
    (tmp_path / "seasons.csv").write_text("Season,Storm\n2001,1\n2001,2\n2004,1")
    occurrences = {"file": "seasons.csv", "periods": 4, "event": "Storm"}
    section = {"text": "event,loss\n1,10\n2,20", "occurrences": occurrences}
    with pytest.raises(InputError, match=r"occurrences\.year"):
        read("events", section)
    occurrences["year"] = "Season"
    assert read("events", section)[0]["rates"] == [0.5, 0.25]


def test_types_of_loss_add_up_unless_they_overlap(read):
    assert gross_mean(CASES / "loss-parts.toml") == pytest.approx(140)
    for types in (["GU", "Gross"], ["building", "building+contents"], ["building", "Total"], ["motor", "motor_ins"]):
        text = "year,event,loss_type,loss\n1,7,{},10\n1,7,{},8".format(*types)
        with pytest.raises(InputError, match="overlap"):
            read("years", {"text": text, "count": 2, "where": {"loss_type": types}})


def test_rates_that_the_writer_rounded(read):
    section = {"file": CASES / "rounded-rates.csv"}
    assert (yearly_mean(*read("events", section)), len(read.warnings)) == (pytest.approx(20), 1)
    assert (yearly_mean(*read("events", section | {"periods": 800_000})), read.warnings) == (pytest.approx(25), [])
    read("events", section | {"periods": 2_000_000})
    assert len(read.warnings) == 1
    with pytest.raises(InputError, match=r"check .*periods"):
        read("events", section | {"periods": 100_000})
    thirds = {"text": "event,rate,loss\n1,0.000033,1\n2,0.0001,1", "periods": 30_000}
    assert read("events", thirds)[0]["rates"] == [1 / 30_000, 3 / 30_000]
    with pytest.raises(InputError, match=r"check .*periods"):
        read("events", thirds | {"periods": 20_000})
    for rates in (("0.0001", "0.0002"), ("0.044924", "0.000001"), ("1.2345e-6", "2.5e-6")):
        read("events", {"text": "event,rate,loss\n1,{},1\n2,{},1".format(*rates)})
        assert not read.warnings


def test_beta_laws_add_the_two_sds(read):
    (found,) = read("events", {"text": RMS + "1,.1,50,10,15,100\n2,.2,7,0,0,90\n3,.3,8,0,0,8\n4,0,1,9,9,2"})
    assert found == {"rates": [0.1, 0.2, 0.3], "scales": [100, 7, 8], "a": [1.5, 0, 0], "b": [1.5, 0, 0]}
    assert "row 5 (a rate of 0)" in read.notes


@pytest.mark.parametrize(
    ("rule", "scales", "a"), [("drop", [5], [0]), ("mean", [5, 50], [0, 0]), ("cap", [5, 100], [0, 0.005])]
)
def test_an_event_with_no_beta_law(read, rule, scales, a):
    text = RMS + "1,.1,5,0,0,9\n77,.1,50,30,30,100"
    with pytest.raises(InputError, match=r"event 77 \(row 3\).*no_beta"):
        read("events", {"text": text})
    (found,) = read("events", {"text": text, "no_beta": rule})
    assert (found["scales"], found["a"]) == (scales, a)
    assert "event 77" in read.notes


def test_classes_share_the_events_of_a_catalogue(read):
    one = {"text": "event,rate,loss\n1,.1,10\n2,.2,20", "catalogue": "wind"}
    two = {"text": "event,rate,loss\nx,.3,3\n2,.2,2", "catalogue": "wind"}
    a, b = read("events", one, two)
    assert a["rates"] == b["rates"] == [0.1, 0.2, 0.3]
    assert (a["scales"], b["scales"]) == ([10, 20, 0], [0, 2, 3])
    with pytest.raises(InputError, match=r"event 2 has the rate 0\.25"):
        read("events", one, two | {"text": "event,rate,loss\n2,.25,2"})
    read("events", {"file": "a.csv"}, {"file": "x/a.csv", "text": two["text"]}, {"file": "x/../a.csv"})
    assert [each["catalogue"] for each in read.sections] == ["a.csv", "a.csv (2)", "a.csv"]


def moments_of(arrays, event):
    law = stats.beta(arrays["a"][event], arrays["b"][event], scale=arrays["scales"][event])
    return [law.mean(), law.std(), arrays["scales"][event]]


def test_the_summaries_that_a_filter_lists_add_up(read):
    text = (
        "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss\n"
        "1,1,1,.1,11,0,100\n1,1,2,.1,10,3,100\n1,2,2,.1,20,4,200\n1,3,2,.1,99,1,900\n2,2,2,.2,5,0,200"
    )
    section = {"text": text, "where": {"SummaryId": [1, 2]}}
    (found,) = read("events", section)
    assert (found["rates"], found["scales"][1]) == ([0.1, 0.2], 5)
    assert moments_of(found, 0) == pytest.approx([30, 7, 300]) and len(read.warnings) == 1
    (found,) = read("events", section | {"sd_independent": "SDLoss", "sd_correlated": "none"})
    assert moments_of(found, 0) == pytest.approx([30, 5, 300]) and not read.warnings


def test_the_parts_of_an_event_add_their_sds_as_rms_does(read):
    text = "Region," + RMS + "N,1,.1,50,3,10,400\nS,1,.1,30,4,6,600\nW,1,.1,7,0,0,7"
    (found,) = read("events", {"text": text, "where": "Region=N,S,W"})
    assert moments_of(found, 0) == pytest.approx([87, 5 + 16, 1007])
    assert read("events", {"text": text.replace("N,1", "IL,1"), "where": "Region=IL,S,W"}) == [found]
    for keys, problem in [
        ({"where": {"PERSPVALUE": ">0"}}, "'Region'"),
        ({"where": "Region=GU,GR", "text": text.replace("N,1", "GU,1").replace("S,1", "GR,1")}, "more than once"),
        ({"where": "Region=N,S", "text": text.replace("S,1,.1", "S,1,.2")}, "earlier row"),
    ]:
        with pytest.raises(InputError, match=problem):
            read("events", {"text": text} | keys)


def test_only_a_marked_row_is_a_total(read):
    text = "event,rate,loss\n1,.011,1234.56\n2,.022,2345.67\n3,.013,1111.11\n4,.046,4691.34\n"
    assert len(read("events", {"text": text})[0]["rates"]) == 4
    for label in ("Total", ""):
        assert len(read("events", {"text": f"{text}{label},.092,9382.68"})[0]["rates"]) == 4
    text = "year,loss\n1,1234.56\n1,2345.67\n2,1111.11\n3,4691.34\n"
    for total in ("", "Total,9382.68"):
        assert read("years", {"text": text + total, "count": 3})[0]["starts"] == [0, 2, 3, 4]


def test_regions_add_up_and_dates_order_and_part_occurrences(read):
    text = "year,event,date,region,loss\n3,7,2020-09-01,N,1\n3,7,2020-09-01,S,2\n3,7,2020-02-01,S,5\n1,9,2020-12-01,N,8"
    assert read("years", {"text": text, "count": 4}) == [{"starts": [0, 1, 1, 3, 3], "losses": [8, 5, 3]}]
    north, south = read("years", {"where": "region=N", "count": 4}, {"file": "a.csv", "where": "region=S"})
    assert (north["losses"], south["losses"]) == ([8, 0, 1], [0, 5, 2])


@pytest.mark.parametrize(
    ("keys", "losses", "warnings"),
    [({}, [18, 5], 1), ({"repeats": "add"}, [18, 5], 0), ({"repeats": "separate"}, [10, 8, 5], 0)],
)
def test_an_event_that_stands_twice_in_a_year(read, keys, losses, warnings):
    (found,) = read("years", {"text": "PeriodId,EventId,Loss\n1,7,10\n1,7,8\n2,7,5", "count": 2} | keys)
    assert (found["losses"], len(read.warnings)) == (losses, warnings)


def test_classes_in_columns_agree_on_their_occurrences(read):
    text = "Period,EventId,SampleId,a,b\n1,7,1,100,5\n1,7,1,100,7"
    a, b = read("years", {"text": text, "count": 2}, {"file": "a.csv"})
    assert (a["losses"], b["losses"], read.warnings) == ([100, 100], [5, 7], [])
    assert read("years", {"count": 2}, {"file": "a.csv", "repeats": "add"})[0]["losses"] == [200]


def test_each_row_of_oasis_is_an_occurrence(read):
    assert read("years", {"file": CASES / "splt_event_twice.csv"})[0]["losses"] == [100, 100, 50, 70]
    text = (
        "type,summary_id,period_no,event_id,mean,occ_date_id\n2,1,1,7,10,40\n2,1,1,7,10,90\n2,2,1,7,3,40\n2,2,1,7,3,90"
    )
    both = {"text": text, "count": 2, "where": {"summary_id": [1, 2]}}
    assert read("years", both)[0]["losses"] == [13, 13]
    one, two = read("years", both | {"where": "summary_id=1"}, {"file": "a.csv", "where": "summary_id=2"})
    assert (one["losses"], two["losses"]) == ([10, 10], [3, 3])
    text = "Period,EventId,SampleId,Region,Loss\n1,7,1,N,10\n1,7,1,S,3"
    assert read("years", {"text": text, "count": 2, "where": "Region=N,S"})[0]["losses"] == [13]


@pytest.mark.parametrize(
    ("keys", "years", "total", "warnings"),
    [
        ({"count": 100}, 100, 300, 0),
        ({"samples": 10}, 100, 300, 0),
        ({}, 60, 300, 1),
        ({"where": "SampleId>0", "count": 100}, 100, 300, 0),
        ({"where": {"SampleId": "!=-1"}}, 60, 300, 1),
        ({"where": "SampleId<=4"}, 40, 150, 0),
        ({"where": "SampleId<=8", "samples": 10}, 80, 300, 0),
        ({"where": {"SampleId": [1, 6]}}, 20, 200, 0),
        ({"where": {"SampleId": -1}}, 10, 34, 0),
    ],
)
def test_samples_with_no_loss_are_absent(read, keys, years, total, warnings):
    (found,) = read("years", {"file": CASES / "splt_last_sample_empty.csv"} | keys)
    assert (len(found["starts"]) - 1, sum(found["losses"]), len(read.warnings)) == (years, total, warnings)


def test_a_rounded_weight_leaves_the_periods_open(read):
    section = {"text": "Period,PeriodWeight,Loss\n700000,0.000001,5"}
    for keys, years, warnings in (({}, 1_000_000, 1), ({"count": 800_000}, 800_000, 0)):
        read("years", section | keys)
        assert (read.sections[0]["count"], len(read.warnings)) == (years, warnings)


def test_the_spread_of_a_year_table(read):
    text = "Year," + RMS.replace("RATE", "Region") + "2,1,N,50,3,10,400\n2,1,S,30,4,6,600\n1,2,N,9,9,9,10"
    section = {"text": text, "count": 2, "where": "Region=N,S", "sd_correlated": "STDDEVC"}
    with pytest.raises(InputError, match="no_beta"):
        read("years", section)
    (found,) = read("years", section | {"no_beta": "drop"})
    assert (found["starts"], moments_of(found, 0)) == ([0, 0, 1], pytest.approx([80, 21, 1000]))


@pytest.mark.parametrize(
    ("text", "heading", "answer"),
    [
        ("year,event,loss,StdDev\n1,7,10,3", "StdDev", {"sd": "none"}),
        ("year,event,loss,LOSSSD\n1,7,10,3", "LOSSSD", {"sd": "none"}),
        ("year,event,basis,loss\n1,7,A,10\n1,7,B,8\n2,8,A,5\n2,8,B,4", "basis", {"where": "basis=A,B"}),
        ("year,kind,loss\n1,1,10\n1,2,8\n2,1,5\n2,2,4", "kind", {"where": "kind=2"}),
        ("year,event,loss,Our share\n1,7,10,25%\n2,8,5,40%", "Our share", {"ignore": "Our share"}),
        ("year,event,loss,Probability\n1,7,10,.31\n2,8,5,.69", "Probability", {"ignore": "Probability"}),
        ("year,event,loss,CCY\n1,7,10,EUR\n2,8,5,USD", "CCY", {"where": "CCY=EUR"}),
    ],
)
def test_an_unused_column_of_a_year_table_that_could_matter(read, text, heading, answer):
    read("years", {"text": text, "count": 2})
    assert len(read.warnings) == 1 and heading in read.warnings[0]
    read("years", {"text": text, "count": 2} | answer)
    assert read.warnings == []


def test_unused_columns_of_event_tables_and_occurrences(read, tmp_path):
    with pytest.raises(InputError, match="'View'"):
        read("events", {"text": "event,rate,View,loss\n1,.1,A,5\n1,.1,B,6\n2,.1,A,7\n2,.1,B,8"})
    read("events", {"text": "event,rate,loss,Loss USD,Share\n1,.1,5,6,0.25"})
    assert len(read.warnings) == 1 and "'Share'" in read.warnings[0]
    section = {"text": "event,loss\n1,10", "occurrences": {"file": "occ.csv", "periods": 4}}
    for heading, warnings in (("set", 1), ("day", 0)):
        (tmp_path / "occ.csv").write_text(f"event,year,{heading}\n1,1,1\n1,1,2\n1,3,1\n1,3,2")
        read("events", section)
        assert len(read.warnings) == warnings


@pytest.mark.parametrize(
    ("case", "warnings"), [("mplt-spread", 1), ("plt-types", 0), ("elt-types", 0), ("trials", 0), ("loss-parts", 0)]
)
def test_only_a_spread_that_is_passed_over_gets_a_warning(case, warnings):
    assert len(actsim.exact(CASES / f"{case}.toml").warnings) == warnings


def test_verisk_models_number_their_own_events(read):
    section = {"text": VERISK, "count": 2, "loss": "GrossLoss", "where": {"ModelCode": [21, 27]}}
    assert read("years", section) == [{"starts": [0, 2, 2], "losses": [7, 3]}]


def test_a_data_frame_with_a_column_for_each_class(read):
    frame = pd.DataFrame({"sim": [1, 0, 0], "A": [1, 2, 0], "B": [0, 4, 5]})
    a, b = read("years", {"file": frame, "count": 2}, {"file": frame})
    assert (a["starts"], a["losses"], b["losses"]) == ([0, 2, 3], [2, 0, 1], [4, 5, 0])


@pytest.mark.parametrize(
    ("kind", "text", "keys", "problem"),
    [
        ("events", RMS + "1,.1,5,1,1,9\n1,.1,5,1,1,9", {}, "event 1 is there more than once"),
        ("events", RMS + "1,.1,-5,1,1,9", {}, "negative"),
        ("events", RMS + "1,.1,5,1,1,9\n2,.1,,1,1,9", {}, "has no value"),
        ("events", RMS + "1,.1,15,1,1,9", {"no_beta": "cap"}, "above the exposure"),
        ("events", "id,rate,mean,sd\n1,.1,5,1", {}, "exposure"),
        ("events", "id,rate,mean,GrossSD,exp\n1,.1,5,1,9", {}, "GrossSD"),
        ("events", "id,rate,mean\n1,nan,5\n2,nan,6", {}, "occurrences ="),
        ("events", "id,rate,loss,PERSPCODE\n1,.1,5,GU\n2,.1,4,GR", {}, "perspectives"),
        ("events", "id,rate,loss\n1,.1,5", {"expsure": "x"}, "did you mean 'exposure'"),
        ("years", "year,loss\n5,1", {}, "count: give"),
        ("years", "year,loss\n5,1", {"count": 4}, "years 1 to 5"),
        ("years", "year,sample,loss\n5,2,1", {"count": 6}, "which make 10"),
        ("years", "Period,PeriodWeight,Loss\n1,0.1,1", {"count": 20}, "by its weights"),
        ("years", "Period,PeriodWeight,SampleId,Loss\n1,0.1,6,1", {"count": 50}, "by its weights"),
        ("years", "Period,PeriodWeight,SampleId,Loss\n1,0.1,6,1", {"count": 105}, "by its weights"),
        ("years", "Period,PeriodWeight,SampleId,Loss\n1,0.1,6,1", {"samples": 5}, "SampleId 6"),
        ("years", "year,sample,loss\n1,6,1", {"count": 100}, "give `samples`"),
        ("years", "year,sample,loss\n1,99999999,1", {"count": 100}, "limit of 1,000,000"),
        ("years", "Period,PeriodWeight,Loss\n1,0.000033,1", {}, "count: give"),
        ("years", "Period,PeriodWeight,Loss\n1,0.1,1\n2,0.2,1", {}, "as likely"),
        ("years", "Period,SummaryId,Loss\n1,1,1\n1,2,1", {"count": 2}, "2 summaries"),
        ("years", "year,date,loss\n1,01/02/2020,1", {"count": 2}, "the day from the month"),
        ("years", VERISK, {"count": 2}, "'GroundUpLoss', 'GrossLoss'"),
        ("years", VERISK, {"count": 2, "loss": "GrossLoss"}, "2 models"),
    ],
)
def test_what_would_take_a_guess_is_refused(read, kind, text, keys, problem):
    with pytest.raises(InputError, match=problem):
        read(kind, {"text": text, **keys})


@pytest.mark.parametrize("classes", [3, [3], [{"events": 3}], [{"years": {"digest": "f"}}]])
def test_what_names_no_file_is_left_alone(tmp_path, classes):
    document = {"class": classes, "dependence": {"kendall": 0.5}}
    before = repr(document)
    read_catalogues(document, tmp_path, [])
    read_matrix(document, tmp_path, [])
    assert repr(document) == before


def test_piwind(read):
    splt = {"file": public("piwind/gul_S1_splt.csv"), "catalogue": "piwind"}
    ground_up, insured = read("years", splt, splt | {"file": public("piwind/il_S1_splt.csv")})
    assert (read.sections[0]["count"], read.warnings) == (10_000, [])
    assert ground_up["starts"] == insured["starts"]
    assert sum(ground_up["losses"]) / 10_000 == pytest.approx(232_122.91, abs=0.01)
    assert np.all(np.array(insured["losses"]) <= ground_up["losses"])
    (means,) = read("years", splt | {"where": {"SampleId": -1}})
    assert sum(means["losses"]) / 1000 == pytest.approx(235_819.24, abs=0.02)
    occurrences = {"file": public("piwind/occurrence_lt.csv"), "periods": 1000}
    melt = {"file": public("piwind/gul_S1_melt.csv"), "occurrences": occurrences}
    assert yearly_mean(*read("events", melt)) == pytest.approx(232_122.91, abs=0.02)
    assert yearly_mean(*read("events", melt | {"where": "SampleType=1"})) == pytest.approx(235_819.24, abs=0.02)


def test_other_public_tables(read):
    assert yearly_mean(*read("events", {"file": public("eltr_example_elt.csv"), "no_beta": "drop"})) == pytest.approx(
        460
    )
    assert yearly_mean(*read("events", {"file": public("ushurricane_elt.csv")})) == pytest.approx(6_309_377.06)
    pal = {"file": public("pal_cat_ylt.csv"), "count": 10_000}
    motor, _ = read("years", pal, pal, names=["motor", "property"])
    assert read.warnings == []
    assert sum(motor["losses"]) == pytest.approx(pd.read_csv(pal["file"])["Motor"].sum())


def test_a_gap_in_a_table_of_classes_is_named_by_its_cell():
    with pytest.raises(InputError, match=r"class-gap\.csv, row 2, column 'frequency_mean'"):
        gross_mean(CASES / "class-gap.toml")
    assert gross_mean(CASES / "class-gap.toml", **{"class.cars.frequency.mean": 0.1}) == pytest.approx(45_000)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("vans,5,,1,gamma,9,3,", "row 3, column 'Frequency'"),
        ("vans,5,poison,1,gamma,9,3,", "row 3, column 'Frequency'.*poisson"),
        ("vans,5,poisson,-1,gamma,9,3,", "row 3, column 'Frequency mean'"),
        ("vans,-5,poisson,1,gamma,9,3,", "row 3, column 'Exposure'"),
        ("vans,5,poisson,1,gamma,9,,", "row 3, column.*'Severity sd'"),
        ("vans,5,poisson,1,,,,", "row 3, column 'Severity'"),
        ("vans,5,negative_binomial,1,gamma,9,3,", "row 3"),
        ("vans,5,poisson,1,gamma,9,3,100", "'Deductable'"),
    ],
)
def test_a_faulty_class_is_named_by_its_row(tmp_path, row, problem):
    headings = "Name,Exposure,Frequency,Frequency mean,Severity,Severity mean,Severity sd,Deductable"
    (tmp_path / "c.csv").write_text(f"{headings}\ncars,5,poisson,1,gamma,9,3,\n{row}")
    with pytest.raises(InputError, match=problem):
        gross_mean({"kind": "portfolio", "paths": 1, "classes": str(tmp_path / "c.csv")})


def matrix_of(folder, text, **dependence):
    (folder / "m.csv").write_text(text)
    dependence["kendall"] = {"file": "m.csv"}
    classes = [{"name": name} for name in ("motor", "fire", "hail", "marine")]
    read_matrix({"class": classes, "dependence": dependence}, folder, [])
    return dependence


@pytest.mark.parametrize(
    "text",
    [
        ",Hail,motor,fire\nfire,.3,.1,1\nmotor,.2,1,.1\nhail,1,.2,.3",
        "tau,motor,fire,hail\nmotor,100%,,\nfire,10%,100%,\nhail,20%,30%,100%",
        ";motor;fire;hail\nmotor;;0,1;0,2\nfire;;;0,3\nhail;;;",
        "hail,fire,motor,class,Remarks\n.2,.1,1,motor,agreed\n.3,1,.1,fire,\n1,.3,.2,hail,a guess",
        ",motor,fire,hail\nmotor,,,\nfire,0.1,,\nhail,0.2,0.3,",
        ",motor,fire,hail\nmotor,1\nfire,0.1,1\nhail,0.2,0.3,1",
    ],
)
def test_a_matrix_in_any_order_or_as_a_triangle(tmp_path, text):
    full = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    assert matrix_of(tmp_path, text) == {"classes": ["motor", "fire", "hail"], "kendall": full}
    assert matrix_of(tmp_path, text, classes=["hail", "motor"])["kendall"] == [[1, 0.2], [0.2, 1]]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (",motor,fire\nmotor,1,.2\nfire,.3,1", "not symmetric"),
        (",motor,fier\nmotor,1,.2\nfier,.2,1", "did you mean 'fire'"),
        (",motor,fire\nmotor,1,.2", "no row for 'fire'"),
        (",motor,fire\nmotor,1,\nfire,,1", "no figure"),
        ("motor,fire\n1,.2\n.2,1", "down the side"),
    ],
)
def test_a_bad_matrix(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        matrix_of(tmp_path, text)
