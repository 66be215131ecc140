import shutil
import subprocess
from html.parser import HTMLParser
from itertools import combinations
from xml.etree import ElementTree

import pytest

import faultflow as ff
from faultflow.examples import EXAMPLES
from faultflow.views.diagram import _extent

HOSTILE = ['<b>&"', "</svg><script>document.title='run'</script>", "a\\N$x^$"]


def hostile_model():
    system = ff.ModelBuilder(HOSTILE[0], description=HOSTILE[1], time_unit=HOSTILE[0])
    part = system.component(HOSTILE[2])
    part.failure(
        "Top", ff.at_least(2, [part.fault(name, "exp(1)") for name in HOSTILE]), "uniform(0,1)"
    )
    return system.build()


@pytest.mark.parametrize("view", ["tree", "structure", "net", "hsmp"])
def test_names_stay_text_in_diagrams(view):
    diagram = ff.draw(hostile_model(), view)
    assert HOSTILE[2] in {
        element.text for element in ElementTree.fromstring(diagram.to_svg()).iter()
    }
    if shutil.which("dot"):
        drawn = subprocess.run(
            ["dot", "-Tsvg"], input=diagram.to_dot(), capture_output=True, text=True, check=True
        )
        assert HOSTILE[2] in {
            element.text for element in ElementTree.fromstring(drawn.stdout).iter()
        }


def assert_nothing_overlaps(diagram):
    for a, b in combinations(map(_extent, diagram.shapes), 2):
        assert min(a[2], b[2]) - max(a[0], b[0]) < 0.01 or min(a[3], b[3]) - max(a[1], b[1]) < 0.01


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_fault_of_an_example_is_drawn_in_the_clear(name):
    diagram = ff.draw(ff.example(name))
    assert_nothing_overlaps(diagram)
    assert {shape.tip.partition("\n")[0] for shape in diagram.shapes} >= {
        fault.name for fault in ff.example(name).faults
    }


def test_192_faults_fit_the_width_of_a_screen(corpus):
    diagram = ff.draw(ff.load(corpus / "faultflow/PetroleumSystem192.json"))
    assert_nothing_overlaps(diagram)
    assert int(ElementTree.fromstring(diagram.to_svg()).get("width")) < 1400


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags = set()
        self.texts = []
        self.sources = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_section_that_cannot_be_computed_says_why():
    page = ff.report(ff.example("cardiac-assist"), [1])
    assert "Not computed:" in page
    assert "is a shared spare" in page
    assert "birnbaum importance" in page


@pytest.mark.filterwarnings("error")
def test_the_report_of_a_repairable_model_has_its_availability():
    assert "3.497829e-06" in ff.report(ff.example("distributed-database"), [840])
