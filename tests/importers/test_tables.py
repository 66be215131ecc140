"""Models in spreadsheets, and results as workbooks."""

import openpyxl
import pytest

import faultflow as ff
from tests.support.comparing import near

TREE = [
    ["Cooling, rev. C"],
    [],
    ["NAME", "gate", "Inputs", "MTBF (y)", "MTTR (d)", "Probability (%)", "Quantity", "Component"],
    ["No flow", "or", "Pumps, valve"],
    ["Pumps", "2/3", "Pump"],
    ["Pump", None, None, 0.5, 2.5, None, 3, "Station"],
    ["Valve", None, None, None, None, 1.5],
]
PUMP = 2.5 / (182.5 + 2.5)
DOWN = 1 - 0.985 * (1 - 3 * PUMP**2 + 2 * PUMP**3)


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("separator", ",;\t")
def test_a_tree_in_csv(separator, written):
    def cell(value):
        text = "" if value is None else str(value)
        text = text.replace(".", ",") if separator == ";" and isinstance(value, float) else text
        return f'"{text}"' if separator in text else text

    text = "\r\n".join(separator.join(map(cell, row)) for row in TREE)
    assert ff.steady_availability(ff.load(written(text))).unavailability == near(DOWN)


def test_a_tree_on_two_sheets(tmp_path):
    path = workbook(tmp_path / "tree.xlsx", TREE[:5], [TREE[2], *TREE[5:]])
    assert ff.steady_availability(ff.load(path)).unavailability == near(DOWN)


def test_a_cell_shown_as_a_percentage_is_not_divided_again(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Probability (%)"])
    book.active.append(["A", 0.05])
    book.active["B2"].number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    assert ff.analyze(ff.load(tmp_path / "a.xlsx")).unreliability == near([0.05])


@pytest.mark.parametrize(
    ("unit", "hours"),
    [
        ("FIT", 1e9),
        ("1/h", 1),
        ("per year", 8760),
        ("per 10^6 h", 1e6),
        ("FPMH", 1e6),
        ("1e-6/h", 1e6),
    ],
)
def test_a_parts_list(unit, hours, written):
    text = f"Name,Qty,Failure rate ({unit})\nC1,12,2.5\nU1,1,10\nR9,0,7\nJ1,1,0\nTotal,13,40\n"
    with pytest.warns(ff.FaultflowWarning, match="'Total' is taken as a sum"):
        model = ff.load(written(text))
    assert ff.mttf(model).mttf == near(hours / 40)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Name,Failure rate (h)\nA,1", "cannot have the unit 'h'"),
        ("Name,Failure rate\nA,1\nA,2", ":3: 'A' stands twice"),
        ("Name,Failure rate\nA,1,5", "more cells than there are headings"),
        ("Name,Failure rate\nA,", "needs exactly one of"),
        ("Name,Failure rate,MTBF\nA,1,2", "contradict each other"),
        ("Name,MTBF,Quantiy\nA,1,2", "write 'Quantity'"),
        ("Name;MTBF\nA;1.200", "decimal mark or a thousands separator"),
        ("Name,Probability\nA,2", ":2: fault 'A': the probability must lie"),
        ("Name;Gate;Inputs;MTBF\nT;2/3;A, B\nA;;;1\nB;;;1", "the gate is 2/3, but it has 2 inputs"),
        ("Name;Gate;Inputs;MTBF\nT;02. Mar;A\nA;;;1", "made a date of it"),
        ("Name;Gate;Inputs;MTBF\nT;OR;Pmup\nPump;;;1", "did you mean 'Pump'"),
    ],
)
def test_a_mistake(text, words, command, written):
    run = command("check", written(text, "bad.csv"))
    assert run.code == 2
    assert words in run.err


def test_a_result_as_a_workbook_keeps_names_as_text(command, written, tmp_path):
    path = written("Name,Probability\n=1+1,0.25\nB,0.5\n")
    assert command("importance", path, "-o", tmp_path / "ranks.xlsx").code == 0
    page = openpyxl.load_workbook(tmp_path / "ranks.xlsx")["Result"]
    assert [cell.value for cell in page[1]] == ["fault", "time", "birnbaum", "fussell-vesely"]
    assert (page["A2"].value, page["A2"].data_type) == ("=1+1", "s")
    assert page["C2"].value == near(0.5)


def test_a_number_that_a_workbook_holds_as_text_may_be_in_doubt(tmp_path):
    with pytest.raises(ff.InputError, match="decimal mark or a thousands separator"):
        ff.load(workbook(tmp_path / "a.xlsx", [["Name", "MTBF"], ["A", "2.000"]]))


def test_an_empty_quantity_in_a_parts_list_is_said(written):
    with pytest.warns(ff.FaultflowWarning, match="taken as 1: 'B'"):
        assert ff.mttf(ff.load(written("Name,Qty,Rate\nA,3,1\nB,,1"))).mttf == near(0.25)
