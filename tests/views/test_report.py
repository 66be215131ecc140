import hashlib
import html
import json
import os
import re
import shutil
import subprocess

import openpyxl
import pypdf
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import faultflow as ff
from tests.support.comparing import near
from tests.support.mixed_models import mixed_model

HOSTILE = '=1+1</script><b x="y">&amp;'
DRIVER = """<iframe src="report.html"></iframe><pre></pre><script>
document.querySelector("iframe").onload = (event) => {
  const page = event.target.contentDocument, seen = {};
  const all = (selector, parent = page) => [...parent.querySelectorAll(selector)];
  const click = (element) => element.dispatchEvent(new Event("click"));
  const type = (field, text) => { field.value = text; field.dispatchEvent(new Event("input")); };
  const names = (selector) => all(selector).map((box) => box.querySelector("title").textContent.split("\\n")[0]);
  const ranking = all(".table").find((table) => table.textContent.includes("Ranking"));
  const shown = () => all("tbody tr:not([hidden])", ranking).map((row) => row.cells[0].textContent);
  click(all("th", ranking)[2]);
  seen.least = shown()[0];
  type(ranking.querySelector("input"), "seal1");
  seen.filtered = shown().sort();
  type(page.getElementById("search"), "mains");
  seen.found = names(".found");
  click(all("[data-faults]")[0]);
  seen.lit = [...new Set(names("g.lit"))].sort();
  click(page.querySelector("g[data-gate]"));
  seen.left = [...new Set(names("#page-1 g[data-event]:not(.folded-away)"))];
  click(page.getElementById("larger"));
  seen.zoom = page.getElementById("tree").style.getPropertyValue("--zoom");
  seen.markup = all("b").length + all("script").length;
  seen.loaded = event.target.contentWindow.performance.getEntriesByType("resource").length;
  document.querySelector("pre").textContent = JSON.stringify(seen);
};</script>"""


def plant():
    rig = ff.ComponentType("Rig").fault(HOSTILE, probability=0.5, description="The mains fail")
    seals = [f"seal{at}" for at in range(1, 13)]
    for at, name in enumerate(seals, 1):
        rig.fault(name, probability=at / 1000)
    rig.failure("leak", " or ".join(seals))
    rig.failure("dark", HOSTILE)
    rig.failure("spray", "seal1 and seal2")
    return rig.failure("stop", "dark or leak or spray").build()


def test_the_page_sorts_filters_searches_folds_and_lights(tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    ff.report(plant(), None, tmp_path / "report.html")
    (tmp_path / "driver.html").write_text(DRIVER)
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files"]
    flags += [f"--user-data-dir={tmp_path}/profile", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = [browser, *flags, "--dump-dom", (tmp_path / "driver.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=90).stdout
    assert json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", shown)[1])) == {
        "least": "seal1",
        "filtered": ["seal1", "seal10", "seal11", "seal12"],
        "found": [HOSTILE],
        "lit": [HOSTILE, "dark", "stop"],
        "left": ["stop"],
        "zoom": "1.25",
        "markup": 1,
        "loaded": 0,
    }


def test_the_pdf_opens_with_the_answer_and_names_its_file(tmp_path, command):
    ff.save(ff.example("gas-detection"), tmp_path / "gas.json")
    run = command("report", tmp_path / "gas.json", tmp_path / "gas.pdf", "--time", 8000, "--verify")
    assert run.code == 0, run.err
    pages = [page.extract_text() for page in pypdf.PdfReader(tmp_path / "gas.pdf").pages]
    assert "0.2927105" in pages[0]
    assert all(f"Page {at}" in page for at, page in enumerate(pages, 1))
    whole = "".join(pages).replace("\n", "")
    assert hashlib.sha256((tmp_path / "gas.json").read_bytes()).hexdigest() in whole
    assert "P = 0.293" in whole
    assert "second method" in whole
    assert "@" not in whole


def test_text_stays_text_on_paper_and_in_the_workbook(tmp_path):
    assert "Unreliability" not in ff.report(plant(), None, tmp_path / "rig.xlsx")
    book = openpyxl.load_workbook(tmp_path / "rig.xlsx")
    assert {"Summary", "Minimal cut sets", "Failure modes and effects"} <= set(book.sheetnames)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == HOSTILE} == {"s"}
    ff.report(plant(), None, tmp_path / "rig.pdf")
    assert HOSTILE in pypdf.PdfReader(tmp_path / "rig.pdf").pages[0].extract_text()


def test_failure_modes_leave_out_what_is_absorbed():
    rig = ff.ComponentType("Rig").fault("a", probability=0.1).fault("b", probability=0.2)
    rig.failure("both", "a and b").failure("stop", "a or both")
    rows = ff.failure_modes(rig.build()).rows
    assert [(row.fault, row.alone, row.with_others) for row in rows] == [
        ("a", ["stop"], ["both"]),
        ("b", [], ["both"]),
    ]
    assert [row.criticality for row in rows] == near([1, 0])


def test_a_wide_tree_is_paged_and_every_fault_is_on_a_page(tmp_path):
    pump = (
        ff.ComponentType("Pump")
        .fault("seal", rate=1)
        .fault("motor", rate=1)
        .failure("stops", "seal or motor")
    )
    model = (
        ff.ComponentType("Plant")
        .part("p", pump, count=40)
        .failure("short", "at_least(3, p[*].stops)")
        .build()
    )
    diagram = ff.draw(model, time=0.5)
    lines = [shape.lines for shape in diagram.shapes if shape.symbol == "box"]
    assert {fault.name for fault in model.faults} <= {own[0] for own in lines}
    assert ["p[40].stops", "P = 0.632"] in lines
    assert max(shape.x for shape in diagram.shapes) < 830
    diagram.save(tmp_path / "tree.pdf")
    assert len(pypdf.PdfReader(tmp_path / "tree.pdf").pages) == len(diagram.pages) > 1
    diagram.pages[0].save(tmp_path / "tree.png")
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")


@settings(max_examples=15)
@given(st.integers(0, 10**9))
@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
def test_failure_modes_agree_with_the_cut_sets_of_each_failure(seed):
    model = mixed_model(seed)
    try:
        rows = ff.failure_modes(model).rows
    except ff.UnsupportedError:
        assume(False)
    for effect in [failure.name for failure in model.failures] + ["Top"]:
        sets = ff.cut_sets(model, failure=effect).cut_sets
        assert {row.fault for row in rows if effect in row.alone} == {
            s[0] for s in sets if len(s) == 1
        }
        others = {name for faults in sets if len(faults) > 1 for name in faults}
        assert {row.fault for row in rows if effect in row.with_others} == others
