"""Parts lists as people keep them: each row, column and format is used, or named."""

import io
import zipfile
from datetime import time, timedelta
from math import exp

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.comments import Comment

import faultflow as ff
from faultflow import limits
from tests.support.comparing import near
from tests.support.sheets import Shown, as_csv, as_workbook, struck, warnings_said

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")

HEAD = ["Name", "Failure rate"]
PARTS = [["Pump", 1e-6], ["Valve", 2e-6], ["Seal", 4e-6]]
IN_FIT = [["Pump", 1000], ["Valve", 2000], ["Seal", 4000]]


def rate_of(path, **options):
    return 1 / ff.mttf(ff.load(path, **options).without_repair()).mttf


@pytest.fixture
def book(tmp_path):
    return lambda rows, **more: as_workbook(tmp_path / "list.xlsx", rows, **more)


@pytest.mark.parametrize(
    "rows",
    [
        [["All failure rates in FIT"], HEAD, *IN_FIT],
        [HEAD, *IN_FIT, [], ["Note: failure rates are given in FIT."]],
        [HEAD, [None, "(FIT)"], *IN_FIT],
        [[None, "FIT"], HEAD, *IN_FIT],
        [["Tag", "Failure rate FIT"], *IN_FIT],
        [["Part", "FIT"], *IN_FIT],
        [["Name", "λ (×10⁻⁹ h⁻¹)"], *IN_FIT],
        [[*HEAD, "Unit"], ["Pump", 1000, "FIT"], ["Valve", 2, "fpmh"], ["Seal", 0.03504, "/y"]],
        [HEAD, *([name, Shown(rate, '0" FIT"')] for name, rate in IN_FIT)],
        [HEAD, ["Pump", "1 x 10^-6"], ["Valve", "2 per million hours"], ["Seal", "4 fpmh"]],
        [["Name", "MTBF / kh"], ["Pump", 1000], ["Valve", 500], ["Seal", 250]],
        [HEAD, *PARTS, ["System total", 7e-6]],
        [HEAD, *PARTS[:2], ["Total area 1", 3e-6], PARTS[2], [None, 7e-6]],
        [HEAD, ["Pumps:"], *PARTS, [], ["Source: a handbook", 2015], ["Checked by", "AB"]],
        [HEAD, PARTS[0], struck(["Old pump", 1]), *PARTS[1:]],
        [HEAD, PARTS[0], ["Source: grid", 2e-6], ["Brake failure total", 4e-6]],
        [["Target failure rate (FIT)", 500], ["Mission time in years", 10], HEAD, *PARTS],
        [["Name", "MTBF", "Unit"], ["Pump", 1e6, "D"], ["Valve", 5e5, "Y"], ["Seal", 2.5e5, "D"]],
        [["Failure rates fit to field data"], ["Rates in 1/h (1 year = 8760 h)"], HEAD, *PARTS],
        [["Failure rates from 10 years of field data"], ["Data from 5 years"], HEAD, *PARTS],
        [[*HEAD, "Remarks"], *([*part, "standby unit"] for part in PARTS)],
        [[*HEAD, "Poles"], *([*part, "3+1"] for part in PARTS)],
        [HEAD, *PARTS[:2], [], ["Scale", 4e-6]],
        [HEAD, PARTS[0], ["Total loss of power", 2e-6], PARTS[2]],
    ],
)
def test_the_same_parts_in_another_dress(rows, book):
    assert rate_of(book(rows)) == near(7e-6)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["Everything below is in FIT"], HEAD, *IN_FIT], "may give the unit of 'Failure rate'"),
        ([["Failure rates in FIT for all parts"], HEAD, *IN_FIT], "may give the unit"),
        ([["Failure rates in %/1000 h"], HEAD, *IN_FIT], "may give the unit"),
        ([["Failure rates per 100000 hours"], HEAD, *IN_FIT], "may give the unit"),
        ([["Rates in FIT"], HEAD, IN_FIT[0], ["Rates in FPMH:"], ["V", 2]], "within the table"),
        ([["All times in years"], HEAD, *PARTS], "may give the unit"),
        ([["MTBF/MTTR in hours/days"], ["Name", "MTBF", "MTTR"], ["A", 9, 1]], "may give the unit"),
        ([["Name", "MTBF", "Unit"], ["A", 1, "y"], ["B", 2]], "3: 'MTBF' has a unit in other rows"),
        ([[*HEAD, "Config"], ["P-1A", 1, "2x100%"], ["P-1B", 1, "2x100%"]], "one group of 2x100%"),
        ([[*HEAD, "Unit"], ["Pump", 1, "kFIT"]], "'kFIT' in the column 'Unit'"),
        ([["Name", "MTBF", "MTTR", "Unit"], ["Pump", 9, 1, "years"]], "not clear what 'years'"),
        ([["Name", "Rate (1/h)"], ["Pump", Shown(1, '0" FIT"')]], "its heading gives one unit"),
        ([HEAD, ["Pump", Shown(1, '0"E-6"')]], "shows 'E-6'"),
        ([["Name", "Rate", "MTTR (min)"], ["Pump", 1, "8:30"]], "hours and minutes"),
        ([HEAD, PARTS[0], ["Valve"], PARTS[2]], "if the row is a heading"),
        ([[*HEAD, "Config"], ["Pump", 1, "duty/standby"]], "not of the form 3x50%"),
        ([[*HEAD, "Config"], ["Pump", 1, "2x40%"]], "not enough"),
        ([[*HEAD, "Qty", "Config"], ["Pump", 1, 4, "2x100%"]], "the quantity is 4"),
        ([["Gerät", "Rate"], ["Pump", 1]], "--column"),
    ],
)
def test_doubt_about_a_number_is_refused(rows, words, book):
    with pytest.raises(ff.InputError, match=words):
        ff.load(book(rows))


@pytest.mark.parametrize(
    ("more", "words", "rate"),
    [
        ({"hidden_rows": [3]}, "hidden rows are read like any other: line 3", 7e-6),
        ({"hidden_columns": "B"}, "hidden columns .*'Failure rate'", 7e-6),
        ({"old": [HEAD, ["Fan", 1e-6]]}, "the sheet 'old' is hidden", 8e-6),
        ({"merged": ["B2:B3"]}, "a merged number counts for each of its rows", 6e-6),
    ],
)
def test_what_a_user_cannot_see_is_named(more, words, rate, book):
    with pytest.warns(ff.FaultflowWarning, match=words):
        assert rate_of(book([HEAD, *PARTS], **more)) == near(rate)


@pytest.mark.parametrize(
    "note", ["Years for MTBF, hours for MTTR", "* years", "Target MTBF (years)"]
)
def test_any_mention_of_a_unit_is_named(note, book):
    with pytest.warns(ff.FaultflowWarning, match="'MTBF' is read in hours, though the file says"):
        assert rate_of(book([[note], ["Name", "MTBF"], ["A", 4]])) == near(0.25)


def test_a_comment_that_mentions_a_unit_is_named(book):
    path = book([["Name", "MTBF"], ["A", 4]])
    saved = openpyxl.load_workbook(path)
    saved.active["B1"].comment = Comment("in years", "")
    saved.save(path)
    with pytest.warns(ff.FaultflowWarning, match="though the file says 'in years'"):
        ff.load(path)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([HEAD, ["Skid", 7e-6], *PARTS], "equal the sum of those beneath them: 'Skid'"),
        ([HEAD, *PARTS, [], ["Ambient (C)", 40]], "if they are results, remove them: line 6"),
        ([HEAD, *PARTS, ["Average", 2.3e-6]], "if they are results, remove them: line 5"),
        ([HEAD, *PARTS, ["Total", 7e-6], ["Limit", 1]], "if they are results, remove them: line 6"),
    ],
)
def test_a_row_that_may_be_no_part_is_named(rows, words, book):
    with pytest.warns(ff.FaultflowWarning, match=words):
        ff.load(book(rows))


def test_a_sheet_can_be_chosen_and_another_can_explain_it(book):
    path = book([HEAD, *IN_FIT], old=[HEAD, ["Fan", 1]], Readme=[["Rates: FIT"]])
    assert rate_of(path, root="Sheet") == near(7e-6)


def test_a_number_merged_over_two_columns_is_refused(book):
    with pytest.raises(ff.InputError, match="merged cell reaches into the column 'MTTR'"):
        ff.load(book([["Name", "MTBF", "MTTR"], ["Pump", 100]], merged=["B2:C2"]))


def rewritten(path, old, new):
    """Edit the XML of the first sheet, to get what only a spreadsheet would write."""
    with (
        zipfile.ZipFile(io.BytesIO(path.read_bytes())) as source,
        zipfile.ZipFile(path, "w") as out,
    ):
        for name in source.namelist():
            content = source.read(name)
            assert not name.endswith("sheet1.xml") or old in content
            out.writestr(
                name, content.replace(old, new) if name.endswith("sheet1.xml") else content
            )
    return path


def test_a_formula_over_its_own_column_is_a_sum(book):
    path = book([HEAD, *PARTS, ["Cooling", 123]])
    formula = b"<f>SUM(B2:B4)</f><v>7e-6</v>"
    assert rate_of(rewritten(path, b"<v>123</v>", formula)) == near(7e-6)
    with pytest.raises(ff.InputError, match="the formula in B5 has no stored value"):
        ff.load(book([HEAD, *PARTS, ["Cooling", "=B2*2"]]))


def test_only_rows_with_values_count_against_the_limit(book, monkeypatch):
    monkeypatch.setattr(limits, "CSV_ROWS", 4)
    formatted = [[Shown(None, "0.00")]] * 3
    assert rate_of(book([HEAD, *PARTS, *formatted])) == near(7e-6)
    with pytest.raises(ff.LimitError, match="rows in a table"):
        ff.load(book([HEAD, *PARTS, ["Fan", 1]]))


@pytest.mark.parametrize(
    "repair",
    [Shown(time(8, 30), "h:mm"), Shown(timedelta(hours=8.5), "[h]:mm"), "8:30", "510 min"],
)
def test_a_repair_time_on_the_clock(repair, book):
    model = ff.load(book([["Name", "MTBF", "MTTR"], ["Pump", 91.5, repair]]))
    assert ff.steady_availability(model).unavailability == near(0.085)


@pytest.mark.parametrize(
    ("cell", "share"), [(Shown(0.5, '0.0" %"'), 0.005), (Shown(0.5, "0%"), 0.5)]
)
def test_a_percent_sign_in_quotes_does_not_scale(cell, share, book):
    model = ff.load(book([["Name", "Probability"], ["Valve", cell]]))
    assert ff.analyze(model).unreliability == near([share])


@pytest.mark.parametrize(
    ("configuration", "down"),
    [
        ("1x100%", 0.1),
        ("2x100%", 0.01),
        ("2 x 50%", 0.19),
        ("3x50%", 0.028),
        ("2oo3", 0.028),
        ("2+1", 0.028),
        ("3x33%", 0.271),
        ("4x33%", 1 - 0.9**4 - 4 * 0.1 * 0.9**3),
        ("3x49.5%", 0.271),
    ],
)
def test_redundant_units(configuration, down, written):
    parts = f"Tag No.;Sparing;Probability\nP-1;{configuration};0.1\nV-2;;0.5\n"
    assert ff.analyze(ff.load(written(parts, "a.csv"))).unreliability == near([0.5 + down / 2])
    tree = f"Name;Sparing;Probability;Gate;Inputs\nP;{configuration};0.1\nV;;0.5\nT;;;AND;P, V\n"
    assert ff.analyze(ff.load(written(tree, "b.csv"))).unreliability == near([down / 2])


def test_cells_without_a_number_give_no_figures_until_they_are_set(book, command):
    path = book(
        [
            ["Tag", "System", "MTBF (y)", "MTTR"],
            ["North"],
            ["P-1", "North", "TBC", 24],
            ["V-2", "North", 1, "8-12"],
        ]
    )
    checked = command("check", path, "--format", "json")
    assert "'P_1_mtbf', 'V_2_mttr'" in checked.err
    assert "Sheet 'Sheet', column 'MTBF (y)': mtbf, in y" in checked.json()["reading"]
    assert command("availability", path, "--steady").code == 2
    assert "with its unit" in command("check", path, "--set", "P_1_mtbf=2").err
    model = ff.load(path, parameters={"P_1_mtbf": "2 y", "V_2_mttr": 10})
    up = 17520 / 17544 * 8760 / 8770
    assert ff.steady_availability(model).unavailability == near(1 - up)
    assert {fault.component for fault in model.faults} == {"North"}


def test_an_option_settles_any_heading(command, written):
    path = written("Gerät;Ausfallrate;Anzahl;Rate\nPumpe;500;2;7\n", "liste.txt")
    roles = ["Gerät=name", "Ausfallrate=rate (FIT)", "3=quantity", "Rate=none"]
    options = [word for role in roles for word in ("--column", role)]
    found = command("analyze", path, "--time", 1e6, "--format", "json", *options)
    assert found.json()["unreliability"] == near([1 - exp(-1)])
    assert "no column 'Typ'" in command("check", path, *options, "--column", "Typ=none").err


def test_round_thousands_between_tabs_are_in_doubt(written):
    with pytest.raises(ff.InputError, match="thousands separator"):
        ff.load(written("Name\tMTBF\nA\t100.000\n"))
    with pytest.warns(ff.FaultflowWarning, match="taken as a decimal mark"):
        assert rate_of(written("Name\tRate\nA\t1.125\n")) == near(1.125)


def test_the_equipment_list_of_a_new_user(corpus):
    model = ff.load(corpus.parent / "trials" / "equipment.xlsx")
    assert sum(fault.count for fault in model.faults) == 177
    assert len(model.unquantified) == 4


DECORATIONS = ("title", "areas", "subtotals", "total", "notes", "remarks", "repeated", "hidden")


@settings(max_examples=60)
@given(
    fits=st.lists(st.tuples(st.integers(1, 9000), st.integers(1, 4)), min_size=2, max_size=8),
    decorations=st.sets(st.sampled_from(DECORATIONS)),
    unit_place=st.sampled_from(["heading", "row", "column", "note", "cell", "format"]),
    name=st.sampled_from(["Name", "Tag No.", "EQUIPMENT"]),
    kind=st.sampled_from(["xlsx", ",", ";", "\t"]),
)
def test_decorations_change_nothing(fits, decorations, unit_place, name, kind, tmp_path_factory):
    def cell(fit):
        if unit_place == "format" and kind == "xlsx":
            return Shown(fit, '#,##0" FIT"')
        return f"{fit} FIT" if unit_place in ("cell", "format") else fit

    def row(label, count, fit):
        remark = "new" if "remarks" in decorations else None
        return [label, count, cell(fit), "FIT" if unit_place == "column" else None, remark]

    header = [name, "Qty", "Rate [FIT]" if unit_place == "heading" else "Rate", "Unit", "Remark"]
    rows = [["Plant 7, rev. B"], []] * ("title" in decorations)
    rows += [["Failure rates in FIT"]] * (unit_place == "note") + [header]
    rows += [[None, "pcs", "FIT", None, None]] * (unit_place == "row")
    half = len(fits) // 2
    for area, group in enumerate((fits[:half], fits[half:])):
        rows += [header] * (area and "repeated" in decorations)
        rows += [[f"Area {area}"]] * ("areas" in decorations)
        rows += [row(f"P-{area}{at}", count, fit) for at, (fit, count) in enumerate(group)]
        subtotal = sum(fit * count for fit, count in group)
        rows += [row(f"Total area {area}", None, subtotal)] * ("subtotals" in decorations)
    total = sum(fit * count for fit, count in fits)
    rows += [row("Plant total", None, total)] * ("total" in decorations)
    rows += [[], ["Source: our own records"], ["* as built"]] * ("notes" in decorations)

    folder = tmp_path_factory.mktemp("list")
    hidden = range(1, len(rows) + 1) if "hidden" in decorations and kind == "xlsx" else ()
    if kind == "xlsx":
        path = as_workbook(folder / "a.xlsx", rows, hidden_rows=hidden)
    else:
        path = as_csv(folder / "a.csv", [row + [None] * (5 - len(row)) for row in rows], kind)
    with warnings_said() as said:
        assert rate_of(path) == near(total * 1e-9)
    assert any("hidden" in text for text in said) == bool(hidden)
    assert any("'Remark'" in text for text in said) == ("remarks" in decorations)
